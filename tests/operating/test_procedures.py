"""The procedures of docs/deployment.md. The commands of a backup and a restore are read from that page."""

from random import Random

import pytest

from sandbox.leverice import LevericeStandIn
from tests.harness import SECRET
from tests.operating.procedures import run_block
from tests.process import ROOT
from tests.servers.postgresql import postgresql

PAGE = (ROOT / "docs" / "deployment.md").read_text()


@pytest.fixture
def settings():
    return {"watch_interval": 0}


@pytest.fixture
def source():
    return LevericeStandIn()


@pytest.fixture
def sync(fibery, source, serve_source, clock):
    sync = fibery.create_sync(fibery.connect(*source.account(serve_source(source))))
    sync.run()
    clock.advance(3600)
    return sync


def modes(sync):
    return set(sync.run().modes.values())


@pytest.mark.parametrize(
    ("backup", "restore"),
    [
        pytest.param("fibery-connectors backup", "fibery-connectors restore", id="sqlite"),
        pytest.param("pg_dump", "pg_restore", id="postgresql", marks=pytest.mark.real),
    ],
)
def test_a_restore_removes_rows_that_came_and_went_after_the_backup(service, sync, source, backup, restore):
    if backup == "pg_dump":
        service.restart(database_url=postgresql().create_database(), secret=SECRET)
        sync.run()
    sync.enable_webhooks()
    run_block(PAGE, backup, service)
    channel = source.workspace.add_channel("Short-lived")
    sync.run()
    source.workspace.remove_channel(channel.id)

    service.stop()
    run_block(PAGE, restore, service)
    service.start()

    assert modes(sync) == {"full"}
    assert sync.mirror == sync.fresh_mirror()
    assert modes(sync) == {"delta"}
    source.add(Random(1))
    truth = sync.fresh_mirror()
    service.restart(watch_interval=0.2)
    sync.wait_for(lambda mirror: mirror == truth)


def test_after_a_change_of_the_secret_accounts_stay_and_webhooks_can_be_switched_on(service, sync, source):
    sync.enable_webhooks()
    old_hook = service.hook_for("kallithea", "https://code.example.org")
    service.stop()
    for file in [*service.data_dir.glob("ledger.sqlite3*"), service.data_dir / "secret"]:
        file.unlink()
    source.delete(Random(1))
    service.restart(watch_interval=0.2)

    assert service.hook_for("kallithea", "https://code.example.org") != old_hook
    assert modes(sync) == {"full"}
    assert sync.mirror == sync.fresh_mirror()
    sync.enable_webhooks()
    source.add(Random(2))
    truth = sync.fresh_mirror()
    sync.wait_for(lambda mirror: mirror == truth)


def test_a_changed_secret_over_the_old_ledger_loses_nothing_either(service, sync, source):
    source.delete(Random(1))
    service.restart(secret=SECRET)
    assert modes(sync) == {"full"}
    assert sync.mirror == sync.fresh_mirror()


def test_after_a_new_access_key_syncs_go_on_with_deltas(service, sync):
    service.restart(access_key="a new key")
    sync.reconfigure(fields={"access_key": "a new key"})
    assert modes(sync) == {"delta"}
