import pytest

from sandbox.leverice import LevericeStandIn


@pytest.fixture
def readings():
    """Parametrize this to choose among what the documentation leaves open."""
    return {}


@pytest.fixture
def source(clock, readings):
    return LevericeStandIn(clock, **readings)


@pytest.fixture
def workspace(source):
    return source.workspace


@pytest.fixture
def account(fibery, source, serve_source):
    return fibery.connect(*source.account(serve_source(source)))


@pytest.fixture
def sync(fibery, account, clock):
    """After its first run."""
    sync = fibery.create_sync(account)
    sync.run()
    clock.advance(3600)
    return sync
