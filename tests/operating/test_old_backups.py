"""The backup and restore that release 1.0.0 documented, on a ledger that has been upgraded since."""

import shutil
from random import Random

import httpx
import pytest

from sandbox.leverice import LevericeStandIn
from tests.console.visitor import BEARER
from tests.harness import SECRET
from tests.operating.procedures import run_block
from tests.process import FORMAT_1, ServiceProcess, released_code
from tests.servers import missing
from tests.servers.postgresql import postgresql

pytestmark = [pytest.mark.real, pytest.mark.slow]


@pytest.fixture
def settings():
    return {"watch_interval": 0, "secret": SECRET}


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return released_code(FORMAT_1, tmp_path_factory.mktemp("release"))


@pytest.mark.parametrize(
    ("backup", "restore"),
    [('".backup', "install -m"), ("pg_dump", "pg_restore")],
    ids=["sqlite", "postgresql"],
)
def test_old_and_new_backups_go_over_an_upgraded_ledger(
    service, fibery, serve_source, release, backup, restore
):
    def restored():
        channel = source.workspace.add_channel("Short-lived")
        sync.run()
        source.workspace.remove_channel(channel.id)
        service.stop()
        run_block(page, restore, service)
        service.start()
        assert set(sync.run().modes.values()) == {"full"}
        assert sync.mirror == sync.fresh_mirror()
        assert set(sync.run().modes.values()) == {"delta"}

    page, source = (release / "docs" / "deployment.md").read_text(), LevericeStandIn()
    service.stop()
    if backup == "pg_dump":
        service.settings["database_url"] = postgresql().create_database()
    elif not shutil.which("sqlite3"):
        missing("There is no sqlite3 on PATH, so the old restore was not run.")
    for file in service.data_dir.glob("ledger.sqlite3*"):
        file.unlink()
    env = {f"CONNECTORS_{name.upper()}": value for name, value in service.settings.items()}
    with ServiceProcess(env, httpx.URL(service.url).port, release):
        sync = fibery.create_sync(fibery.connect(*source.account(serve_source(source))))
        sync.run()
        sync.reconfigure(types=sync.types[:-1])
        sync.run()
        sync.enable_webhooks()
        run_block(page, backup, service)

    service.start()
    service.clock.advance(3 * 86400)
    # The setup that the edit left behind gets no stale card.
    (card,) = httpx.get(f"{service.url}/status", headers=BEARER, trust_env=False).json()["syncs"]
    assert (card["state"], card["webhooks"]) == ("stale", "on")
    service.clock.advance(-3 * 86400)
    restored()
    run_block(page, backup, service)
    restored()

    source.add(Random(1))
    truth = sync.fresh_mirror()
    service.restart(watch_interval=0.2)
    sync.wait_for(lambda mirror: mirror == truth)
