"""The log and the end of a real process."""

import asyncio
import json
import socket

import httpx
import pytest

from app import Settings, create_app
from sandbox.serving import serve
from tests.harness import wait_until
from tests.routes.notes import Notes, NotesSource
from tests.routes.world import SYNCHRONIZER, World, refusal

pytestmark = pytest.mark.xdist_group("process")


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    with World(tmp_path_factory.mktemp("world"), process=True) as world:
        yield world


def entries(world, **wanted):
    lines = [json.loads(line) for line in world.service.log.splitlines()]
    return [line for line in lines if wanted.items() <= line.items()]


def ask_for_users(world, **options):
    body = {"account": world.account("leverice"), "requestedType": "leverice_user"}
    return world.call(f"{SYNCHRONIZER}/data", body, **options)


def test_a_call_is_logged_under_fiberys_correlation_id(real):
    rows = ask_for_users(real, headers={"X-Correlationid": "run-1"}).json()["items"]
    (line,) = wait_until(lambda: entries(real, correlation_id="run-1", event="call"))
    assert (line["route"], line["status"], line["level"]) == (f"{SYNCHRONIZER}/data", 200, "info")
    assert (line["type"], line["mode"], line["rows"]) == ("leverice_user", "full", len(rows))
    assert line["time"].endswith("Z")


def test_the_walk_that_a_call_starts_logs_under_the_same_id(real):
    real.sources["leverice"].revoke()
    message = refusal(ask_for_users(real, headers={"X-Correlationid": "run-2"}), 401)
    real.sources["leverice"].restore()
    wait_until(lambda: entries(real, correlation_id="run-2", event="call failed", error=message))
    assert entries(real, correlation_id="run-2", event="walk failed")


def test_nothing_that_a_caller_sends_can_forge_a_line_or_outlive_its_call(real):
    ask_for_users(real, headers={"X-Correlationid": "run-3"})
    real.get("/healthz")
    real.get("/wake/tokenOfALink", headers={"X-Correlationid": '"} {"forged": "1'})
    with socket.create_connection(("127.0.0.1", real.service.port)) as connection:
        connection.sendall(b"not HTTP\r\n\r\n")
        wait_until(lambda: entries(real, event="Invalid HTTP request received."))
    (line,) = entries(real, route="/wake/{token}")
    assert (line["correlation_id"].isalnum(), "type" in line) == (True, False)
    assert not any(word in real.service.log for word in ("forged", "tokenOfALink", "healthz"))


def refuses_connections(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) != 0


def test_sigterm_lets_a_call_finish(tmp_path):
    with World(tmp_path, process=True) as world:
        service, source = world.service, world.sources["leverice"]

        def terminate_before_answering(channel, command):
            service.process.terminate()
            wait_until(lambda: refuses_connections(service.port))

        source.intercept = terminate_before_answering
        assert ask_for_users(world).json()["items"]
        assert service.process.wait(60) == 0
        assert [line["event"] for line in entries(world)][-2:] == ["call", "stopped"]


def test_a_call_that_outlasts_the_grace_period_is_answered_in_json(tmp_path):
    source = NotesSource()
    source.open.clear()
    app = create_app(Settings(data_dir=tmp_path, allowed_hosts="127.0.0.1"), [Notes()])

    async def cancel_a_call(url):
        async with (
            app.state.service.running(),
            httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://service") as client,
        ):
            call = asyncio.create_task(client.post("/validate", json={"id": "notes", "fields": {"url": url}}))
            await asyncio.to_thread(wait_until, lambda: source.requests)
            call.cancel()
            return await call

    with serve(source) as url:
        reply = asyncio.run(cancel_a_call(url))
        source.open.set()
    assert "check whether it happened" in refusal(reply, 502)
