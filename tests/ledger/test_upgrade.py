"""A ledger that release 1.0.0 wrote opens, and its syncs and webhooks go on."""

from random import Random

import pytest

from fibery_simulator import Fibery
from tests.harness import SECRET
from tests.process import FORMAT_1, ROOT, ServiceProcess, released_code
from tests.servers.postgresql import postgresql
from tests.sources import STAND_INS


def same_values(one, other):
    """Whether two rows agree, apart from empty fields."""
    return all(
        one.get(name) == other.get(name) or not (one.get(name) or other.get(name)) for name in one | other
    )


@pytest.mark.slow
def test_syncs_go_on_with_deltas_and_webhooks(database, tmp_path, webhook_service, serve_source):
    env = {"CONNECTORS_WEBHOOK_URL": webhook_service.url, "CONNECTORS_WATCH_INTERVAL": 0}
    if database == "postgresql":
        env |= {"CONNECTORS_DATABASE_URL": postgresql().create_database(), "CONNECTORS_SECRET": SECRET}
    random, syncs, rows = Random(3), {}, {}
    with (
        ServiceProcess(env, code=released_code(FORMAT_1, tmp_path)) as service,
        Fibery(service.url) as fibery,
    ):
        webhook_service.register(fibery)
        for name, stand_in in STAND_INS.items():
            source = stand_in()
            account = fibery.connect(*source.account(serve_source(source)))
            sync = fibery.create_sync(account)
            assert "sync_name" not in sync.filter
            sync.run()
            source.delete(random)
            sync.run()
            sync.enable_webhooks()
            syncs[name], rows[name] = (source, sync), sync.snapshot()
        service.stop()
        service.code = ROOT
        service.start()

        for name, (_, sync) in syncs.items():
            sync.reconfigure(reinstall_webhooks=False)  # The new fields arrive, switched off.
            report = sync.run()
            assert set(report.modes.values()) == {"delta"}
            assert not any(report.removed.values())
            # Only a row that this release converts differently may come again.
            again = [(rows[name][kind][row["id"]], row) for kind, some in report.sent.items() for row in some]
            assert not [new for old, new in again if same_values(old, new)]
            assert name != "leverice" or not again
            assert sync.run().row_count == 0

        service.stop()
        for source, _ in syncs.values():
            source.edit(random, "Edited after the upgrade")
        service.env["CONNECTORS_WATCH_INTERVAL"] = 1
        service.start()
        for _, sync in syncs.values():
            sync.wait_for(lambda mirror: "Edited after the upgrade" in str(mirror), timeout=60)
        assert "Traceback" not in service.log
