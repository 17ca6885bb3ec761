"""`fibery-connectors kallithea-hook`."""

import json
import stat
import time

import pytest
from click.testing import CliRunner

from cli import main
from synchronizer.keys import signature
from synchronizer.webhooks.hints import SIGNATURE_HEADER

pytestmark = pytest.mark.xdist_group("hook command")

KALLITHEA = "https://code.example.org"


@pytest.fixture
def command(world, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CONNECTORS_DATA_DIR", str(world.folder))
    monkeypatch.setenv("CONNECTORS_PUBLIC_URL", world.service.url)
    return lambda *arguments: CliRunner().invoke(main, ["kallithea-hook", *arguments])


def test_it_writes_a_private_file_whose_key_the_service_accepts(world, command, tmp_path):
    assert command(KALLITHEA).exit_code == 0
    file = tmp_path / "extensions.py"
    endpoint, key = world.service.hook_for("kallithea", KALLITHEA)
    assert {endpoint, key} <= set(compile(file.read_text(), file, "exec").co_consts)
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert (world.folder / "secret").read_text().strip() not in file.read_text()

    body = json.dumps({"sentAt": time.time()}).encode()
    reply = world.client.post(
        endpoint, content=body, headers={SIGNATURE_HEADER: signature(key.encode(), body)}
    )
    assert reply.status_code == 202


def test_every_spelling_of_the_addresses_gives_the_same_file(world, command):
    clean = command(KALLITHEA, "--output", "-").stdout
    typed = command(
        " Code.Example.org/_admin/api/ ", "--service-url", f"{world.service.url}/", "--output", "-"
    )
    assert typed.stdout == clean
    assert command(f"{KALLITHEA}/other", "--output", "-").stdout != clean


def test_it_never_replaces_a_file(command, tmp_path):
    (file := tmp_path / "extensions.py").write_text("# the site's own")
    result = command(KALLITHEA)
    assert (result.exit_code, "--output" in result.stderr) == (1, True)
    assert file.read_text() == "# the site's own"


def test_it_makes_up_no_secret_that_the_service_would_not_know(command, monkeypatch, tmp_path):
    monkeypatch.setenv("CONNECTORS_DATA_DIR", str(tmp_path / "elsewhere"))
    result = command(KALLITHEA)
    assert (result.exit_code, "CONNECTORS_SECRET" in result.stderr) == (1, True)
    assert not list(tmp_path.iterdir())


def test_it_asks_for_an_address_that_is_missing_or_wrong(command, monkeypatch):
    assert "not a web address" in command("ssh://code.example.org").stderr
    monkeypatch.delenv("CONNECTORS_PUBLIC_URL")
    assert "--service-url" in command(KALLITHEA).stderr
