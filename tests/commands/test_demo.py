import html
import importlib
import os
import re
import signal
import subprocess

import psutil
import pytest

from commands.demo.stage import stand_in_of
from connectors.registry import CONNECTORS
from sandbox.serving import listen
from tests.commands.running import COMMAND, Demo, demo_process
from tests.console.visitor import MARKUP, Visitor, text_of
from tests.harness import wait_until

pytestmark = pytest.mark.xdist_group("demo")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Among settings that would break it. Stopping it is a test too."""
    folder = tmp_path_factory.mktemp("demo")
    settings = {
        "CONNECTORS_DATA_DIR": str(folder / "real"),
        "CONNECTORS_DATABASE_URL": "nonsense",
        "CONNECTORS_ACCESS_KEY": "the-real-access-key",
        "connectors_page_size": "none",
    }
    with demo_process(folder, env=os.environ | settings) as process:
        yield Demo(process)
        assert list(folder.iterdir())
        process.terminate()
        assert process.wait(60) == 0
        assert process.stderr.read().endswith("Press Ctrl-C to stop.\n")
    assert not list(folder.iterdir())


@pytest.fixture
def visitor(demo):
    with Visitor(demo.url) as signed_in:
        signed_in.get(demo.entrance).raise_for_status()
        yield signed_in


def test_every_source_is_synced_with_webhooks_on(visitor):
    text = visitor.read()
    assert text.count("Healthy") == text.count("Webhooks On") == len(CONNECTORS)
    assert "Rows 0 " not in text


def test_it_uses_loopback_only(demo):
    sockets = psutil.Process(demo.process.pid).net_connections()
    assert {address.ip for each in sockets for address in (each.laddr, each.raddr) if address} == {
        "127.0.0.1"
    }


def test_only_the_printed_address_signs_in(demo):
    with Visitor(demo.url) as stranger:
        assert stranger.get("/console/enter").status_code == 403
        assert stranger.get(demo.entrance + "0").status_code == 403
        assert stranger.get("/console/mirror").status_code == 401
        assert stranger.post("/console/mirror/leverice", data={"how": "add"}).status_code == 401


def test_sources_change_by_themselves(visitor):
    def changed(connector):
        return "at random" not in visitor.read(f"/console/mirror/{connector.id}")

    assert wait_until(lambda: any(map(changed, CONNECTORS)))


@pytest.mark.parametrize("connector", CONNECTORS, ids=lambda connector: connector.id)
def test_every_type_has_a_list_and_rows_that_open(visitor, connector):
    for stream in connector.streams:
        page = visitor.get(f"/console/mirror/{connector.id}", params={"type": stream.type.id})
        rows = page.raise_for_status().text.partition("<tbody>")[2]
        for link, name in re.findall(r'href="([^"]+)">([^<]*)', rows)[:2]:
            opened = visitor.get(page.url.join(html.unescape(link))).raise_for_status().text
            assert f"<h1>{name}</h1>" in opened or "Not in the mirror" in opened


def test_wrong_addresses_and_forms_are_refused(visitor):
    assert visitor.get("/console/mirror/nowhere").status_code == 404
    assert visitor.get("/console/mirror/leverice?type=none").status_code == 404
    assert "Not in the mirror" in visitor.read("/console/mirror/leverice?row=none")
    assert visitor.submit("/console/mirror/leverice", how="other").status_code == 400
    assert visitor.post("/console/mirror/leverice", data={"how": "add"}).status_code == 403


def test_each_button_has_its_effect(visitor):
    path = "/console/mirror/leverice"
    for how, sign in [("add", "Added"), ("edit", f"Channel {MARKUP}"), ("delete", "Removed")]:
        visitor.submit(path, how=how, text=MARKUP).raise_for_status()
        wait_until(lambda sign=sign: sign in visitor.read(path))
    assert "<img src=x" not in visitor.get(path).text

    assert "The account is refused" in text_of(visitor.submit(path, how="revoke"))
    wait_until(lambda: "Webhooks Paused" in visitor.read())
    visitor.submit(path, how="restore")
    wait_until(lambda: "no errors" in visitor.read())

    (erased,) = (each for each in visitor.sync_paths() if "leverice_user" in visitor.read(each))
    visitor.submit(f"{erased}/erase")
    visitor.submit(path, how="add")
    assert "State On" in visitor.read(erased)


def test_it_shows_a_hold_and_a_stale_sync_and_their_ends(visitor):
    for how in ("hold", "stale"):
        text = text_of(visitor.submit("/console/trouble", how=how))
    assert re.search(
        r"Code Kallithea .*? Stale .* Team chat Leverice .*? Holding The removal of \d\d rows", text
    )
    for how in ("bring back", "resume"):
        text = text_of(visitor.submit("/console/trouble", how=how))
    assert text.count("Healthy") == len(CONNECTORS)


def test_ctrl_c_while_it_starts_leaves_nothing(tmp_path):
    with demo_process(tmp_path) as process:
        wait_until(lambda: list(tmp_path.glob("*/ledger.sqlite3-wal")))
        for _ in range(2):
            process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
        assert "Traceback" not in process.stderr.read()
    assert not list(tmp_path.iterdir())


def test_a_taken_port_gives_one_line():
    with listen() as taken:
        port = taken.getsockname()[1]
        done = subprocess.run([*COMMAND, "demo", "--port", str(port)], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr == (
        f"Error: Cannot listen on 127.0.0.1:{port} (Address already in use). Choose another --port.\n"
    )


def test_with_no_port_named_it_finds_a_free_one(monkeypatch):
    command = importlib.import_module("commands.demo")
    with listen() as taken:
        monkeypatch.setattr(command, "USUAL_PORT", taken.getsockname()[1])
        with command._listen(None) as found:
            assert found.getsockname() != taken.getsockname()


def test_a_connector_needs_no_stand_in():
    assert stand_in_of("a_fifth_source") is None
