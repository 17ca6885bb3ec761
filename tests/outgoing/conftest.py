import asyncio
import socket
from contextlib import AsyncExitStack

import pytest

from connectors.kit.guard import GuardedBackend, HostPolicy, tls_context
from connectors.kit.http import Http, Network
from connectors.kit.masking import Secrets
from connectors.kit.transport import Transport
from tests.outgoing.wire import Server

USUAL_TLS = tls_context()


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture(autouse=True)
def own_ports(monkeypatch):
    """Whatever the code under test does, it looks up no name and reaches only this test's servers."""
    ports, strays = set(), []
    connect, getaddrinfo = socket.socket.connect, socket.getaddrinfo

    def checked_connect(self, address):
        if address[0] != "127.0.0.1" or address[1] not in ports:
            strays.append(address)
            raise OSError("not a server of this test")
        return connect(self, address)

    def checked_getaddrinfo(host, *arguments, **options):
        if host not in ("127.0.0.1", b"127.0.0.1"):
            strays.append(host)
            raise OSError("no name is looked up in this test")
        return getaddrinfo(host, *arguments, **options)

    monkeypatch.setattr(socket.socket, "connect", checked_connect)
    monkeypatch.setattr(socket, "getaddrinfo", checked_getaddrinfo)
    yield ports
    assert strays == []


@pytest.fixture
async def cleanup():
    async with AsyncExitStack() as stack:
        yield stack


@pytest.fixture
def start(cleanup, own_ports):
    """Start a loopback server that gives these answers in turn, and the last one from then on."""

    async def start(*answers, tls=None):
        server = Server(answers)
        listener = await asyncio.start_server(server.talk, "127.0.0.1", 0, ssl=tls)
        cleanup.push_async_callback(server.hang_up)
        cleanup.callback(listener.close)
        port = listener.sockets[0].getsockname()[1]
        own_ports.add(port)
        server.url = f"{'https' if tls else 'http'}://source.test:{port}"
        return server

    return start


@pytest.fixture
def make_network(cleanup):
    async def to_loopback(host, port):
        return ["127.0.0.1"]

    def make_network(tls=USUAL_TLS, allowed=("127.0.0.1",), on_request=None):
        transport = Transport(GuardedBackend(HostPolicy(allowed), to_loopback), tls)
        cleanup.push_async_callback(transport.aclose)
        return Network(transport, on_request)

    return make_network


@pytest.fixture
def make_http(make_network):
    def make_http(network=None, concurrency=4, **options):
        return Http(network or make_network(**options), "source", "Source", concurrency, Secrets())

    return make_http


@pytest.fixture
def http(make_http):
    return make_http()
