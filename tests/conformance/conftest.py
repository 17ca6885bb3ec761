import pytest

from connectors.registry import CONNECTORS
from tests.sources import STAND_INS


@pytest.fixture(params=CONNECTORS, ids=lambda connector: connector.id)
def connector(request):
    return request.param


@pytest.fixture
def source(connector, clock):
    return STAND_INS[connector.id](clock=clock)


@pytest.fixture
def account(fibery, source, serve_source):
    return fibery.connect(*source.account(serve_source(source)))


@pytest.fixture
def sync(fibery, account):
    """A sync of every type that has had its first run."""
    sync = fibery.create_sync(account)
    sync.run()
    return sync
