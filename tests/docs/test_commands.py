"""The manual's shell commands, with stand-ins on loopback in place of its example hosts.

tests/test_installing.py covers those that install, and tests/operating/ those of a backup.
"""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
import trustme

from cli import main
from sandbox.gever import GeverStandIn
from sandbox.kallithea import KallitheaStandIn
from sandbox.leverice import LevericeStandIn
from sandbox.liquidfeedback import LiquidFeedbackStandIn
from tests.docs.test_pages import PAGES, ROOT, text_of
from tests.harness import SECRET
from tests.servers import free_port, missing

STAND_INS = {
    "kallithea": KallitheaStandIn,
    "gever": GeverStandIn,
    "liquidfeedback": LiquidFeedbackStandIn,
    "leverice": LevericeStandIn,
}


def blocks(page):
    return re.findall(r"```sh\n(.*?)```", text_of(page), re.DOTALL)


def commands(page):
    """The arguments of each line that calls this program."""
    script = "".join(blocks(page)).replace("\\\n", " ")
    lines = re.findall(r"^ *(?:fibery-connectors|scripts/run) ([^|&#\n]*)", script, re.MULTILINE)
    return list(filter(None, map(shlex.split, lines)))


def run(words):
    with pytest.raises(SystemExit) as end:
        main(words)
    assert end.value.code == 0


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_blocks_are_shell_and_use_the_programs_own_options(page):
    subprocess.run(["sh", "-nc", "".join(blocks(page))], check=True)
    for name, *words in commands(page):
        known = {option for parameter in main.commands[name].params for option in parameter.opts}
        assert {word for word in words if word.startswith("--")} <= known


@pytest.fixture
def account_of(tmp_path, monkeypatch, serve_source):
    """Serve a source's stand-in, and work in a folder that has the files that the pages name."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))

    def serve(source_id):
        source = STAND_INS[source_id]()
        _, account = source.account(serve_source(source))
        Path("account.json").write_text(json.dumps(account))
        Path("key.txt").write_text(account.get("api_key", ""))
        Path("key.json").write_text(account.get("service_key", ""))
        return account

    return serve


@pytest.mark.parametrize(
    "words",
    [
        words
        for name in ("guides/first-sync.md", "guides/recipes.md", "sync-command.md")
        for words in commands(ROOT / "docs" / name)
    ],
    ids=lambda words: words[1],
)
def test_each_sync_brings_rows(words, account_of, monkeypatch, capfd):
    account = account_of(words[1])
    if "--field" not in words:
        # In place of the prompt.
        for field, value in account.items():
            monkeypatch.setenv(f"{words[1]}_{field}".upper(), value)
    run([word.replace("https://code.example.org", account.get("url", "")) for word in words])
    if "--output" in words:
        assert '"action":"set"' in Path(words[words.index("--output") + 1]).read_text()
    else:
        assert re.search(r"this run's [1-9]", capfd.readouterr().out)


def test_the_recipes_name_types_fields_filters_and_actions_that_exist():
    recipes = re.findall(r"^## (\w+):(.*?)(?=^## |\Z)", text_of(ROOT / "docs/guides/recipes.md"), re.M | re.S)
    assert [name.lower() for name, _ in recipes] == list(STAND_INS)
    for name, recipe in recipes:
        reference = text_of(ROOT / f"docs/reference/{name.lower()}.md")
        for bold in re.findall(r"\*\*(.+?)\*\*", recipe):
            assert f"| {bold} |" in reference or f"### {bold} (" in reference


def test_the_checker_page_checks_an_app(account_of, service, capfd):
    account_of("kallithea")
    (words,) = commands(ROOT / "docs/checker.md")
    run([word.replace("http://127.0.0.1:8080", service.url) for word in words] + ["--type", "kallithea_user"])
    assert "no sync was run" not in capfd.readouterr().out


def test_the_kallithea_page_writes_a_hook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CONNECTORS_SECRET", SECRET)
    (words,) = commands(ROOT / "docs/kallithea.md")
    run(words)
    assert "https://connectors.example.org/hooks/" in Path("extensions.py").read_text()


@pytest.mark.real
def test_the_server_guide_leads_to_a_service_behind_https(tmp_path):
    if not all(map(shutil.which, ("caddy", "curl", "openssl"))):
        missing("The server guide needs caddy, curl and openssl.")
    plain, secure = free_port(), free_port()
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "site.pem")
    local = f"auto_https off\ndefault_bind 127.0.0.1\nhttps_port {secure}\n"
    config = text_of(ROOT / "deploy/Caddyfile")
    config = config.replace("admin off\n", f"admin off\n{local}")
    config = config.replace("{$CONNECTORS_DOMAIN} {\n", "{$CONNECTORS_DOMAIN} {\ntls site.pem site.pem\n")
    assert local in config
    (tmp_path / "deploy").mkdir()
    (tmp_path / "deploy/Caddyfile").write_text(config)

    _install, *steps = blocks(ROOT / "docs/guides/server.md")
    script = (
        "".join(steps)
        # The checker trusts only public authorities.
        .replace("check https://connectors.example.org", f"check http://127.0.0.1:{plain}")
        .replace("https://connectors.example.org", f"https://127.0.0.1:{secure}")
        .replace("connectors.example.org", "127.0.0.1")
        .replace("fibery-connectors serve", f"fibery-connectors serve --port {plain}")
    )
    env = {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "HOME": str(tmp_path),
        "CURL_CA_BUNDLE": "ca.pem",
        "UPSTREAM": f"127.0.0.1:{plain}",
    }
    with (tmp_path / "output").open("w") as output:
        shell = subprocess.Popen(
            ["sh", "-ec", script], cwd=tmp_path, env=env, stdout=output, stderr=output, start_new_session=True
        )
    try:
        shell.wait(180)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
        shell.wait()
    printed = text_of(tmp_path / "output")
    assert shell.returncode == 0, printed
    assert "Partly checked" in printed
    assert "unsafe setting" not in printed
