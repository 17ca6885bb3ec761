"""Weak keys, and a service that is open to all."""

import asyncio
import os
import re
import secrets
import subprocess

import httpx
import pytest

from app import Settings, create_app
from synchronizer.setting_warnings import SettingWarnings
from tests.console.visitor import Visitor
from tests.process import ROOT


def warnings(host="127.0.0.1", **settings):
    found = SettingWarnings(Settings(**settings))
    found.note_address(host)
    return found.messages


@pytest.mark.parametrize("name", ["admin_token", "access_key"])
@pytest.mark.parametrize(
    "value",
    [
        *("...", "…", "hunter2", "a" * 40, "1234567890123456", "changeme-changeme", "your-admin-token-here"),
        *("<a long random admin token>", "$(openssl rand -hex 32)", "${CONNECTORS_ADMIN_TOKEN}"),
        *("REPLACE_WITH_A_REAL_ONE", "CONNECTORS_ACCESS_KEY", "passwordpassword1"),
    ],
)
def test_a_weak_key_is_named(name, value):
    (message,) = warnings(**{name: value})
    assert message.startswith(f"CONNECTORS_{name.upper()} ")


@pytest.mark.parametrize(
    "key",
    [secrets.token_hex(32), "q3J+9vXk/2LmZt0aPw==", "correct horse battery staple"[::-1]],
    ids=["hex", "base64", "words"],
)
def test_a_good_key_gets_no_warning(key):
    assert warnings("0.0.0.0", admin_token=key, access_key=key, secret=key) == []


@pytest.mark.parametrize(
    ("host", "count"),
    [("0.0.0.0", 1), ("::", 1), ("192.0.2.1", 1), ("127.0.0.2", 0), ("::1", 0), ("::ffff:127.0.0.1", 0)],
)
def test_listening_beyond_loopback_needs_an_access_key(host, count):
    assert ["CONNECTORS_ACCESS_KEY" in message for message in warnings(host)] == [True] * count


def test_the_service_starts_all_the_same_and_says_so_in_the_log_and_the_console(service, caplog):
    service.restart(admin_token="...")
    assert "CONNECTORS_ADMIN_TOKEN looks like a placeholder" in caplog.text
    with Visitor(service.url) as operator:
        assert "placeholder" not in operator.get("/console").text
        operator.sign_in("...")
        assert "CONNECTORS_ADMIN_TOKEN looks like a placeholder" in operator.read()


def test_under_another_server_the_first_call_shows_the_address(tmp_path, caplog):
    app = create_app(Settings(data_dir=tmp_path))

    async def call():
        # No socket is opened: the address only reaches the app as the one that it was called at.
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as client:
            for _ in range(2):
                await client.get("http://192.0.2.1/healthz")

    asyncio.run(call())
    app.state.service.database.close()
    assert caplog.text.count("CONNECTORS_ACCESS_KEY is not set") == 1


def test_the_server_guide_writes_good_settings_and_keeps_them(tmp_path):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/guides/server.md").read_text(), re.DOTALL)
    (block,) = (each for each in blocks if "CONNECTORS_ADMIN_TOKEN" in each)
    command = ["sh", "-c", f"{block}env"]
    first, again = (
        subprocess.run(command, cwd=tmp_path, env={"PATH": os.defpath}, capture_output=True, text=True).stdout
        for _ in range(2)
    )
    given = {
        name.lower(): value for name, value in re.findall(r"^CONNECTORS_(\w+)=(.*)", first, re.MULTILINE)
    }
    assert "admin_token" in given
    assert warnings("0.0.0.0", **given) == []
    assert again == first
