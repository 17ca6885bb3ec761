from functools import cache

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


@pytest.fixture(scope="package")
def running():
    with real_kallithea() as server:
        server.pushes_over_http = False
        server.save()
        yield server


@pytest.fixture(scope="module")
def server(running):
    """A real Kallithea with the sample data. Each test makes its own things in it, and leaves it readable."""
    running.restore()
    return running


@pytest.fixture
def act(fibery, server):
    account_of = cache(lambda user: fibery.connect(*server.account(user)))

    def run(action, by="admin", **args):
        fibery.execute(account_of(by), f"kallithea_{action}", args)

    return run
