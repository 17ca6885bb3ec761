"""The limits on time, at their real values: the event loop's clock jumps while the source stalls."""

import asyncio
from contextlib import nullcontext
from urllib.parse import urlsplit

import anyio
import pytest
from starlette.requests import Request

from app import Settings
from connectors import InvalidRequest, TryLater
from connectors.kit.guard import tls_context
from synchronizer.posting import Poster
from synchronizer.routes.wire import read_bytes
from synchronizer.walking import walk
from tests.outgoing.wire import answer, until

pytestmark = pytest.mark.anyio

around = pytest.mark.parametrize("past", [-2, 2], ids=["below", "above"])


@pytest.fixture
async def pass_time(monkeypatch):
    loop, jumps = asyncio.get_running_loop(), []
    time = loop.time
    monkeypatch.setattr(loop, "time", lambda: time() + sum(jumps))

    async def pass_time(seconds):
        await asyncio.sleep(0.02)  # The client starts to wait.
        jumps.append(seconds)
        await asyncio.sleep(0.02)

    return pass_time


def outcome(past, message):
    return pytest.raises(TryLater, match=message) if past > 0 else nullcontext()


@around
async def test_connecting_may_take_10_seconds(start, http, pass_time, monkeypatch, past):
    connect = anyio.connect_tcp

    async def slowly(**options):
        await pass_time(10 + past)
        return await connect(**options)

    monkeypatch.setattr("anyio.connect_tcp", slowly)
    with outcome(past, "Cannot connect"):
        assert (await http.request("GET", (await start(answer())).url)).status == 200


@around
async def test_a_source_may_be_silent_for_180_seconds(start, http, pass_time, past):
    async def late(writer):
        await pass_time(180 + past)
        writer.write(answer())

    with outcome(past, "did not answer in time"):
        assert (await http.request("GET", (await start(late)).url)).status == 200


@around
async def test_a_whole_reply_may_take_300_seconds(start, http, pass_time, past):
    async def in_two_parts(writer):
        await pass_time(150)
        writer.write(answer()[:-1])
        await pass_time(150 + past)
        writer.write(b"}")

    with outcome(past, "did not answer in time"):
        assert (await http.request("GET", (await start(in_two_parts)).url)).json() == {}


@around
async def test_sending_a_body_to_the_service_may_take_30_seconds(pass_time, past):
    async def receive():
        await pass_time(30 + past)
        return {"type": "http.request", "body": b"{}"}

    with pytest.raises(InvalidRequest, match="in time") if past > 0 else nullcontext():
        assert await read_bytes(Request({"type": "http", "headers": []}, receive)) == b"{}"


@around
async def test_a_walk_may_take_6_hours(pass_time, monkeypatch, past):
    async def slowly(*_):
        await pass_time(6 * 3600 + past)
        raise InterruptedError  # It got to its end, and needs no ledger.

    monkeypatch.setattr(walk, "_walk_until_sure", slowly)
    with outcome(past, "over six hours") if past > 0 else pytest.raises(InterruptedError):
        await walk.walk(*[None] * 6)


async def test_a_request_that_is_cancelled_in_its_handshake_hangs_up(start, http):
    server = await start(answer())  # It speaks no TLS, and so waits for more.
    request = asyncio.create_task(http.request("GET", server.url.replace("http:", "https:")))
    await until(lambda: server.connections)
    await asyncio.sleep(0.02)  # The client starts to wait.
    request.cancel()
    await asyncio.wait([request])
    await until(server.connections[0].done)


@pytest.mark.parametrize("by_proxy", [False, True])
async def test_a_post_whose_handshake_takes_too_long_hangs_up(start, pass_time, by_proxy):
    server = await start(answer(b""))  # It grants a tunnel, but speaks no TLS, and so waits for more.
    address = f"127.0.0.1:{urlsplit(server.url).port}"
    poster = Poster(Settings(webhook_proxy=f"http://{address}" if by_proxy else None), tls_context())
    url = f"https://{address}"
    post = asyncio.create_task(poster.post(url, b"{}", {}, receiver="The chat", remedy="Check it"))
    await until(lambda: server.requests if by_proxy else server.connections)
    await pass_time(61)
    with pytest.raises(TryLater, match="cannot be reached"):
        await post
    await until(server.connections[0].done)
    await poster.aclose()
