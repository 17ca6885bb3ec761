"""Names are answered from a table and connections are only noted down. No socket is involved."""

import socket

import httpcore
import pytest

from connectors import InvalidRequest, TryLater
from connectors.kit.errors import HostRefused
from connectors.kit.guard import GuardedBackend, HostPolicy
from connectors.kit.http import Http, Network
from connectors.kit.masking import Secrets
from connectors.kit.transport import Transport
from tests.outgoing.conftest import USUAL_TLS
from tests.outgoing.wire import answer

pytestmark = pytest.mark.anyio

PUBLIC, OTHER_PUBLIC = "93.184.216.34", "2606:2800:220:1::1"
NOT_PUBLIC = {
    "loopback": ["127.0.0.1", "127.255.0.9", "::1"],
    "unspecified": ["0.0.0.0", "0.1.2.3", "::"],
    "private": ["10.0.0.1", "172.16.0.1", "172.31.255.255", "192.168.1.1", "fc00::1", "fec0::1"],
    "link-local": ["169.254.0.1", "fe80::1", "fe80::1%eth0"],
    "cloud metadata": ["169.254.169.254", "100.100.100.200", "192.0.0.192", "168.63.129.16", "fd00:ec2::254"],
    "shared or reserved": ["100.64.0.1", "198.18.0.1", "240.0.0.1", "192.88.99.1", "100::1"],
    "documentation": ["192.0.2.1", "198.51.100.1", "203.0.113.1", "2001:db8::1", "3fff::1"],
    "many hosts": ["224.0.0.1", "239.1.1.1", "255.255.255.255", "ff02::1", "ff0e::1"],
    "IPv4 inside IPv6": [
        "::ffff:127.0.0.1",
        "::ffff:a00:1",
        "::10.0.0.1",
        "::ffff:0:a00:1",
        "64:ff9b::a00:1",
        "64:ff9b:1::a00:1",
        "2002:a00:1::",
        "2001:0:a00:1::",
    ],
}


class World(httpcore.AsyncNetworkBackend):
    """Both the resolver and the network. Each look-up takes the next list of addresses."""

    def __init__(self, *lookups, allowed=(), down=()):
        self.lookups, self.down = list(lookups), down
        self.asked, self.connected = [], []
        backend = GuardedBackend(HostPolicy(allowed), self.resolve, self)
        self.http = Http(Network(Transport(backend, USUAL_TLS)), "source", "Source", 4, Secrets())

    async def resolve(self, host, port):
        self.asked.append(host)
        if not self.lookups:
            raise socket.gaierror("unknown name")
        return self.lookups.pop(0)

    async def connect_tcp(self, host, port, *arguments, **options):
        self.connected.append(host)
        if host in self.down:
            raise httpcore.ConnectError("down")
        return httpcore.AsyncMockStream([answer(Connection="close")])

    async def get(self, url="http://source.test/"):
        return await self.http.request("GET", url)


@pytest.mark.parametrize("address", [address for group in NOT_PUBLIC.values() for address in group])
async def test_by_default_only_public_addresses_are_called(address):
    world = World([address])
    with pytest.raises(HostRefused, match=r"source\.test.*CONNECTORS_ALLOWED_HOSTS") as refusal:
        await world.get()
    assert world.connected == []
    assert address not in refusal.value.message


@pytest.mark.parametrize(
    "host",
    [
        "127.0.0.1",
        "127.1",
        "2130706433",
        "0x7f.0.0.1",
        "0177.1",
        "LOCALHOST.",
        "[::ffff:7f00:1]",
        "a.test@127.1",
    ],
)
async def test_the_spelling_of_the_host_does_not_matter_but_what_it_resolves_to(host):
    world = World(["127.0.0.1"])
    with pytest.raises(HostRefused):
        await world.get(f"http://{host}/")
    assert world.connected == []


@pytest.mark.parametrize(
    "address", [PUBLIC, OTHER_PUBLIC, "172.32.0.1", f"::ffff:{PUBLIC}", f"64:ff9b::{PUBLIC}"]
)
async def test_the_address_that_was_checked_is_the_one_connected_to(address):
    world = World([address], ["10.0.0.1"])
    assert (await world.get()).status == 200
    assert (world.asked, world.connected) == (["source.test"], [address])


async def test_a_name_that_turns_private_is_refused_from_then_on():
    world = World([PUBLIC], ["10.0.0.1"])
    await world.get()
    with pytest.raises(HostRefused):
        await world.get()
    assert world.connected == [PUBLIC]


async def test_the_next_public_address_is_tried_and_never_a_private_one_between():
    world = World(["10.0.0.1", OTHER_PUBLIC, "127.0.0.1", PUBLIC], down=[OTHER_PUBLIC])
    await world.get()
    assert world.connected == [OTHER_PUBLIC, PUBLIC]


async def test_downloads_and_writes_are_guarded_too():
    world = World(["10.0.0.1"], ["10.0.0.1"])
    with pytest.raises(HostRefused):
        await world.http.download("http://source.test/")
    with pytest.raises(HostRefused):
        await world.http.request("POST", "http://source.test/", write=True)
    assert world.connected == []


@pytest.mark.parametrize(
    ("entry", "host", "address"),
    [
        ("code.test", "code.test", "10.0.0.1"),
        ("Code.Test.", "CODE.test", "10.0.0.1"),
        ("code.test", "code.test.", PUBLIC),
        ("zürich.test", "zürich.test", "10.0.0.1"),
        ("10.0.0.0/8", "any.test", "10.9.9.9"),
        ("10.1.2.3/8", "any.test", "::ffff:10.9.9.9"),
        ("[fd00::1]", "any.test", "fd00::1"),
    ],
)
async def test_an_allowed_host_may_be_private(entry, host, address):
    world = World([address], allowed=[entry])
    await world.get(f"http://{host}/")
    assert world.connected == [address]


@pytest.mark.parametrize(
    ("host", "address"),
    [
        ("other.test", PUBLIC),
        ("sub.code.test", "192.168.0.1"),
        ("code.test.other.test", PUBLIC),
        ("a.test", "10.1.0.1"),
    ],
)
async def test_with_a_list_nothing_else_is_allowed_not_even_public_hosts(host, address):
    world = World([address], allowed=["code.test", "10.0.0.0/16"])
    with pytest.raises(HostRefused):
        await world.get(f"http://{host}/")
    assert world.connected == []


@pytest.mark.parametrize(
    "entry", ["https://code.test", "code.test:8080", "code.test/x", "*.test", "10.0.0.0/33", "", ".test"]
)
def test_an_entry_that_could_never_match_is_refused(entry):
    with pytest.raises(ValueError, match="neither a host name nor a CIDR"):
        HostPolicy([entry])


@pytest.mark.parametrize(
    "url",
    [
        "ftp://source.test/",
        "ws://source.test/",
        "file:///tmp/x",
        "source.test",
        "http:///x",
        "http://source.test:99999/",
        "http://source.test/\n",
        "http://xn--a.test/",
        "http://0177.0.0.1/",
    ],
)
async def test_what_is_no_web_address_is_refused_before_any_look_up(url):
    world = World([PUBLIC])
    with pytest.raises(InvalidRequest):
        await world.get(url)
    assert (world.asked, world.connected) == ([], [])


@pytest.mark.parametrize("lookups", [[], [[PUBLIC]]], ids=["unknown name", "nobody listens"])
async def test_a_write_that_never_left_may_be_tried_later(lookups):
    world = World(*lookups, down=[PUBLIC])
    with pytest.raises(TryLater, match=r"Cannot connect to Source at source\.test"):
        await world.http.request("POST", "http://source.test/", write=True)
