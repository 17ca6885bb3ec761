"""The limits on what comes in. docs/security.md states them."""

import http.client
import json
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from starlette.responses import StreamingResponse

from connectors.leverice.walks import tree
from connectors.registry import CONNECTORS
from synchronizer import service
from synchronizer.ledger import subscriptions
from synchronizer.routes import wire
from synchronizer.walking import walker
from synchronizer.walking.walk import MAX_WALK_SECONDS
from tests.harness import wait_until
from tests.process import ServiceProcess
from tests.routes.world import DELETE_ACCOUNT, PRE_PROCESS, SYNCHRONIZER, calls, refusal

pytestmark = pytest.mark.xdist_group("limits")

CONFIG = f"{SYNCHRONIZER}/config"
MIB = 2**20


def start_call(url, path, header):
    connection = socket.create_connection(("127.0.0.1", urlsplit(url).port), timeout=60)
    connection.sendall(f"POST {path} HTTP/1.1\r\nHost: service\r\n{header}\r\n\r\n".encode())
    return connection


def answer_on(connection):
    with http.client.HTTPResponse(connection) as answer:
        answer.begin()
        return answer.status, json.load(answer)["message"]


def test_a_body_may_have_2_mib_and_no_more(world):
    assert world.call(CONFIG, content=b"{}".ljust(2 * MIB)).is_success
    too_much = b"{}".ljust(2 * MIB + 1)
    for path in {*calls(CONNECTORS[0], {}), PRE_PROCESS, "/hooks/site"} - {DELETE_ACCOUNT}:
        assert "larger than" in refusal(world.call(path, content=too_much), 413)
        assert "larger than" in refusal(world.call(path, content=iter([too_much])), 413)


def test_a_declared_size_is_refused_before_the_body_arrives(world):
    with start_call(world.service.url, CONFIG, "Content-Length: 200000000") as connection:
        assert answer_on(connection)[0] == 413


def test_the_refusal_reaches_a_proxy_that_closes_each_connection(world, monkeypatch):
    monkeypatch.setattr(wire, "_LINGER_SECONDS", 60)
    header = f"Content-Length: {20 * MIB}\r\nConnection: close"
    with start_call(world.service.url, CONFIG, header) as connection:
        connection.sendall(b" " * 20 * MIB)
        assert answer_on(connection)[0] == 413


@pytest.mark.skipif(sys.platform != "linux", reason="reads the process's peak memory from /proc")
def test_200_mb_are_refused_by_a_process_that_stays_under_200_mib():
    piece = b" " * 1_000_000
    framings = {
        "Content-Length: 200000000": piece,
        "Transfer-Encoding: chunked": b"%x\r\n%b\r\n" % (len(piece), piece),
    }
    with ServiceProcess({}) as running:
        for header, framed in framings.items():
            with start_call(running.url, f"{SYNCHRONIZER}/data", header) as connection:
                # As a client that reads nothing until it has sent everything.
                for _ in range(200):
                    connection.sendall(framed)
                assert answer_on(connection)[0] == 413
        status = Path(f"/proc/{running.process.pid}/status").read_text()
    assert int(status.partition("VmHWM:")[2].split()[0]) * 1024 < 200 * MIB


def test_a_body_that_stalls_is_given_up(world, monkeypatch):
    monkeypatch.setattr(wire, "MAX_UPLOAD_SECONDS", 0.1)
    with start_call(world.service.url, CONFIG, "Content-Length: 2") as connection:
        status, message = answer_on(connection)
    assert (status, "in time" in message) == (400, True)


@pytest.mark.parametrize(("opening", "closing"), [("[", "]"), ('{"a":', "}")])
def test_a_body_may_be_32_levels_deep_and_no_more(world, opening, closing):
    def nested(levels):
        return world.call(CONFIG, content=f'{{"a":{opening * (levels - 1)}1{closing * (levels - 1)}}}')

    assert nested(32).is_success
    assert "32 levels" in refusal(nested(33), 400)
    refusal(nested(200_000), 400)


def test_an_account_field_may_have_20_000_characters_and_no_more(world):
    def schema(length):
        account = world.account("kallithea", api_key="k" * length)
        return world.call(f"{SYNCHRONIZER}/schema", {"account": account})

    assert schema(20_000).is_success
    assert "API key (api_key) is longer than 20,000" in refusal(schema(20_001), 400)


def test_a_slow_source_uses_up_its_own_calls_only(world, notes, monkeypatch):
    monkeypatch.setattr(service, "MAX_CALLS_PER_SOURCE", 3)
    body = {"id": "notes", "fields": notes.account}
    notes.open.clear()
    with ThreadPoolExecutor(3) as pool:
        try:
            waiting = [pool.submit(world.call, "/validate", body) for _ in range(3)]
            wait_until(lambda: len(notes.requests) == 3)
            refused = world.call(CONFIG, {"account": notes.account})
            other_source = world.call(CONFIG, {"account": world.account("leverice")})
        finally:
            notes.open.set()
    assert "Too many calls for Notes" in refusal(refused, 429, try_later=True)
    assert other_source.is_success
    assert [each.result().status_code for each in waiting] == [200] * 3
    assert world.call("/validate", body).is_success


def test_a_download_counts_as_a_call_until_it_ends(world, notes, monkeypatch):
    async def chunks():
        notes.open.clear()
        yield b"begun"
        await notes.opened()

    monkeypatch.setattr(service, "MAX_CALLS_PER_SOURCE", 1)
    notes.answers["/file"] = StreamingResponse(chunks())
    body = {"account": notes.account, "params": {"name": "large"}}
    with world.client.stream("POST", f"{world.service.url}{SYNCHRONIZER}/resource", json=body):
        refusal(world.call(CONFIG, body), 429, try_later=True)
    wait_until(lambda: world.call(CONFIG, body).is_success)


def test_the_limits_that_other_tests_lower_are_as_the_manual_says():
    manual = (Path(__file__).parents[2] / "docs/security.md").read_text()
    for row in (
        f"Calls under way, downloads included | {service.MAX_CALLS_PER_SOURCE} ",
        f"Walks under way | {walker.MAX_WALKS_PER_SOURCE} ",
        f"Syncs with webhooks on | {subscriptions.MAX_PER_ACCOUNT} ",
        f"channels | {tree._MAX_PATH_CHARACTERS // 10**6} million",
        f"One walk of a source | {MAX_WALK_SECONDS / 3600:g} hours",
    ):
        assert row in manual
