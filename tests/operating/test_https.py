"""deploy/Caddyfile in a real Caddy, on loopback and with a local certificate authority."""

import os
import shutil
import socket
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress

import httpx
import pytest
from starlette.responses import StreamingResponse

from connectors.registry import CONNECTORS
from fibery_simulator import Fibery
from sandbox.leverice import LevericeStandIn
from sandbox.serving import listen, serve
from tests.harness import RunningService, wait_until
from tests.process import ROOT
from tests.routes.notes import Notes, NotesSource
from tests.routes.world import EXECUTE, PRE_PROCESS, SYNCHRONIZER
from tests.servers import free_port, missing

pytestmark = [pytest.mark.real, pytest.mark.xdist_group("caddy")]


class Caddy:
    """Each test puts its own server at `upstream`."""

    def __init__(self, folder):
        self.upstream, port = free_port(), free_port()
        self.url = f"https://127.0.0.1:{port}"
        self.log = folder / "log"
        # With `debug`, all that Caddy could ever log goes through the filter.
        local = f"debug\nlocal_certs\nskip_install_trust\ndefault_bind 127.0.0.1\nhttp_port {free_port()}\n"
        config = (ROOT / "deploy/Caddyfile").read_text().replace("admin off\n", f"admin off\n{local}")
        assert local in config
        (folder / "Caddyfile").write_text(config)
        env = dict.fromkeys(["HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"], str(folder))
        env |= {"CONNECTORS_DOMAIN": f"127.0.0.1:{port}", "UPSTREAM": f"127.0.0.1:{self.upstream}"}
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                ["caddy", "run"], cwd=folder, env=env | {"PATH": os.environ["PATH"]}, stdout=log, stderr=log
            )

    def ready(self):
        assert self.process.poll() is None, self.log.read_text()
        return "certificate obtained" in self.log.read_text()


@pytest.fixture(scope="module")
def caddy(tmp_path_factory):
    if not shutil.which("caddy"):
        missing("There is no caddy on PATH, so the Caddyfile was not tested.")
    caddy = Caddy(folder := tmp_path_factory.mktemp("caddy"))

    def answering():
        with suppress(httpx.TransportError):
            return caddy.client.get("/healthz")

    try:
        wait_until(caddy.ready)
        caddy.trust = ssl.create_default_context(cafile=folder / "caddy/pki/authorities/local/root.crt")
        with httpx.Client(
            base_url=caddy.url, verify=caddy.trust, trust_env=False, timeout=60
        ) as caddy.client:
            wait_until(answering)
            yield caddy
    finally:
        caddy.process.kill()
        caddy.process.wait()


@pytest.fixture
def service(caddy, tmp_path, webhook_service):
    service = RunningService(tmp_path, webhook_service.url, None, [*CONNECTORS, Notes()], watch_interval=0.2)
    service._port = caddy.upstream
    with service:
        yield service


def test_a_sync_and_its_webhooks_pass_through(caddy, service, webhook_service, serve_source, monkeypatch):
    monkeypatch.setattr("fibery_simulator.wire._tls_context", lambda **options: caddy.trust)
    source = LevericeStandIn()
    with Fibery(caddy.url) as fibery:
        webhook_service.register(fibery)
        sync = fibery.create_sync(fibery.connect(*source.account(serve_source(source))))
        sync.run()
        sync.enable_webhooks()
        source.workspace.add_channel("Through Caddy")
        sync.wait_for(lambda mirror: "Through Caddy" in str(mirror))
        assert sync.snapshot() == sync.fresh_mirror()
    headers, body = webhook_service.events[0]
    answer = caddy.client.post(PRE_PROCESS, content=body, headers=headers | {"accept-encoding": "gzip, zstd"})
    assert answer.json()["workspaceIds"]
    assert "content-encoding" not in answer.headers


@pytest.mark.parametrize("whole", [True, False])
def test_a_file_is_streamed_and_half_of_one_never_looks_whole(caddy, service, whole):
    source, half = NotesSource(), b"x" * 300_000

    async def halves():
        source.open.clear()
        yield half
        await source.opened()
        if not whole:
            raise ConnectionError
        yield half

    source.answers["/file"] = StreamingResponse(halves(), headers={"Content-Length": str(2 * len(half))})
    with serve(source) as url:
        call = {"account": {"auth": "notes", "url": url}, "params": {"name": "big.bin"}}
        with caddy.client.stream("POST", f"{SYNCHRONIZER}/resource", json=call) as answer:
            chunks = answer.iter_bytes()
            first = next(chunks)
            source.open.set()
            if whole:
                assert first + b"".join(chunks) == half * 2
            else:
                with pytest.raises(httpx.TransportError):
                    list(chunks)


@contextmanager
def dying_service(port):
    """It answers /healthz on a kept connection, and hangs up on anything else. Gives the request lines."""
    received = []

    def attend(connection):
        with connection, suppress(OSError):
            while request := connection.recv(65536):
                received.append(request.partition(b" HTTP")[0].decode())
                if b"/healthz" not in request:
                    return
                connection.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n")

    def accept():
        with suppress(OSError):
            while True:
                threading.Thread(target=attend, args=[listener.accept()[0]], daemon=True).start()

    with listen(port) as listener:
        threading.Thread(target=accept, daemon=True).start()
        try:
            yield received
        finally:
            listener.shutdown(socket.SHUT_RDWR)


@pytest.mark.parametrize(("path", "try_later"), [(EXECUTE, None), (f"{SYNCHRONIZER}/data", True)])
def test_no_post_is_repeated(caddy, path, try_later):
    with dying_service(caddy.upstream) as received:
        assert caddy.client.get("/healthz").is_success
        # The header is what Go's client takes for leave to repeat a POST.
        answer = caddy.client.post(path, headers={"Idempotency-Key": "1"})
    assert received == ["GET /healthz", f"POST {path}"]
    assert (answer.is_server_error, answer.json().get("tryLater")) == (True, try_later)


def test_no_wake_token_is_logged_even_when_the_service_is_away(caddy):
    before = caddy.log.read_text().count("connection refused")
    assert (
        caddy.client.get("/wake/plantedtoken", headers={"Referer": "/wake/plantedtoken"}).status_code == 502
    )
    wait_until(lambda: caddy.log.read_text().count("connection refused") > before)
    assert "plantedtoken" not in caddy.log.read_text()
