"""The service's rules for a driver that makes its own connections. Nothing here connects."""

import pytest

from connectors import ReplyTooLarge, TryLater
from connectors.kit.errors import HostRefused
from connectors.kit.guard import GuardedBackend, HostPolicy

pytestmark = pytest.mark.anyio


async def resolve(host, port):
    if host == "unknown.test":
        raise OSError
    return ["127.0.0.1"]


async def test_a_driver_gets_only_checked_addresses(make_network, make_http):
    network = make_network()
    network.guard = GuardedBackend(HostPolicy(["listed.test"]), resolve)
    direct = make_http(network).direct
    assert await direct.addresses("listed.test", 5432) == ["127.0.0.1"]
    with pytest.raises(HostRefused):
        await direct.addresses("other.test", 5432)
    with pytest.raises(TryLater, match="was not found"):
        await direct.addresses("unknown.test", 5432)


async def test_a_drivers_requests_and_memory_count(make_network, make_http):
    outcomes = []
    network = make_network(on_request=lambda source, outcome: outcomes.append(outcome))
    direct = make_http(network).direct
    direct.count_request(failed=False)
    direct.count_request(failed=True)
    assert outcomes == ["2xx", "fault"]
    with pytest.raises(ReplyTooLarge):
        direct.charge(network.budget.size)
