import pytest

from sandbox.kallithea import KallitheaStandIn
from tests.servers.kallithea import real_kallithea


@pytest.fixture
def source(clock):
    return KallitheaStandIn(clock)


@pytest.fixture
def source_url(source, serve_source):
    return serve_source(source)


@pytest.fixture
def account(fibery, source, source_url):
    return fibery.connect(*source.account(source_url))


@pytest.fixture(scope="module")
def server():
    """A real Kallithea for the module. Each test makes its own things in it, and leaves it readable."""
    with real_kallithea() as running:
        yield running


@pytest.fixture
def act(fibery, server):
    def run(action, by="admin", **args):
        fibery.execute(fibery.connect(*server.account(by)), f"kallithea_{action}", args)

    return run
