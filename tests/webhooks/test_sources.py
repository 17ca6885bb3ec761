"""Every source's changes reach the mirror by webhook, through a real process."""

from random import Random

import pytest

from fibery_simulator import Fibery
from tests.process import ServiceProcess
from tests.sources import STAND_INS


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_edits_and_deletions_arrive_also_after_a_kill(webhook_service, serve_source):
    env = {"CONNECTORS_WEBHOOK_URL": webhook_service.url, "CONNECTORS_WATCH_INTERVAL": 1}
    random, syncs = Random(5), {}
    with ServiceProcess(env) as service, Fibery(service.url) as fibery:
        webhook_service.register(fibery)
        for stand_in in STAND_INS.values():
            source = stand_in()
            account = fibery.connect(*source.account(serve_source(source)))
            types = [each["id"] for each in fibery.config(account)["types"] if each["default"]]
            syncs[source] = sync = fibery.create_sync(account, types)
            sync.run()
            sync.enable_webhooks()

        for killed in (False, True):
            before = {source: sync.snapshot() for source, sync in syncs.items()}
            if killed:
                service.kill()
            for source in syncs:
                source.delete(random)
                source.edit(random, f"Edited, killed: {killed}")
            if killed:
                service.start()
            for source, sync in syncs.items():
                wanted = sync.fresh_mirror()
                assert f"Edited, killed: {killed}" in str(wanted)
                assert any(before[source][type_id].keys() - wanted[type_id].keys() for type_id in wanted)
                sync.wait_for(wanted.__eq__, timeout=120)
        assert service.stop() in (0, -15)
        assert "Traceback" not in service.log
