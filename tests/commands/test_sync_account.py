import json
import os
import pty
import select
import termios

import pytest

from commands.sync.account import gather_account, named_hosts
from connectors.registry import CONNECTORS
from tests.commands.running import COMMAND, started
from tests.harness import wait_until

SECRET = "a-secret-in-the-wrong-place"
CONNECTOR = {each.id: each for each in CONNECTORS}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (SECRET, "no such source. Choose among: kallithea"),
        (f"leverice --type {SECRET}", "no such type. Choose among: leverice_user"),
        (f"leverice --filter {SECRET}=1", "no such filter"),
        ("kallithea --filter kallithea_commits_since=soon", "is not a date"),
        ("kallithea", "API key is missing: set KALLITHEA_API_KEY, or use --field api_key=@FILE"),
        (f"kallithea --field api_key={SECRET}", "A secret on the command line"),
        (f"kallithea --field api_key=@{SECRET}", "Cannot read the file for api_key (No such file"),
        (f"kallithea --field {SECRET}", "The fields of kallithea are url, api_key, timezone"),
        (f"liquidfeedback --field url=ftp:///{SECRET}", "is not a web address"),
        ("gever", "Choose an auth method with --auth"),
        (f"gever --auth {SECRET}", "The fields of gever_key are"),
    ],
)
def test_wrong_usage_is_explained_without_repeating_it(run_sync, state, words, message):
    result = run_sync(*words.split())
    assert (result.code, result.out) == (2, "")
    assert message in result.err
    assert SECRET not in result.err
    assert not state.exists()


def test_an_account_file_with_a_misspelt_field_is_refused(run_sync, tmp_path):
    (tmp_path / "account").write_text(json.dumps({"apikey": SECRET}))
    result = run_sync("liquidfeedback", "--account", tmp_path / "account")
    assert result.code == 2
    assert "unknown field" in result.err


def test_options_win_over_the_file_and_that_over_the_environment(monkeypatch, tmp_path):
    for name in ("URL", "USERNAME", "PASSWORD", "SERVICE_KEY"):
        monkeypatch.setenv(f"GEVER_{name}", "environment")
    (tmp_path / "password").write_text("\ufeffhttp://[ from a file \r\n")
    in_file = {"url": "file", "username": "file"}
    options = ["url=HTTP://[::1]:8080/fd/", f"password=@{tmp_path / 'password'}"]
    account = gather_account(CONNECTOR["gever"], None, in_file, options)
    assert account.auth == "gever_password"
    assert account.values == {
        "url": "http://[::1]:8080/fd",
        "username": "file",
        "password": "http://[ from a file ",
        "language": None,
    }
    assert named_hosts(CONNECTOR["gever"], account) == ["::1"]


def test_on_a_terminal_it_asks_unseen_and_shows_progress_beside_clean_output(leverice, monkeypatch, state):
    url = os.environ["LEVERICE_WEBAPI_URL"]
    monkeypatch.delenv("LEVERICE_WEBAPI_URL")
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = pty.openpty()
    shown = bytearray()

    def shows(text):
        while select.select([screen], [], [], 0)[0]:
            shown.extend(os.read(screen, 4096))
        return text.encode() in shown

    def answer(prompt, text):
        wait_until(lambda: shows(prompt) and not termios.tcgetattr(terminal)[3] & termios.ECHO)
        os.write(screen, f"{text}\n".encode())

    command = [*COMMAND, "sync", "leverice", "--state-dir", state, "--output", "-"]
    with started(command, stdin=terminal, stderr=terminal, start_new_session=True) as process:
        answer("Web API URL (hidden; or @FILE):", "")
        answer("Fill it in.\r\nWeb API URL (hidden; or @FILE):", url)
        wait_until(lambda: shows("Removed"))
        lines = [json.loads(line) for line in process.stdout]
        assert process.wait(60) == 0
    assert shows(f"2/2 types, {len(lines) - 2} rows")
    assert not shows(leverice.secrets()[0])
    for descriptor in (screen, terminal):
        os.close(descriptor)
