import pytest

from sandbox.leverice import LevericeStandIn
from tests.console.visitor import Visitor


@pytest.fixture
def settings():
    """Only the console starts checks."""
    return {"watch_interval": 0}


@pytest.fixture
def source():
    return LevericeStandIn()


@pytest.fixture
def sync(fibery, source, serve_source):
    created = fibery.create_sync(fibery.connect(*source.account(serve_source(source))))
    created.run()
    return created


@pytest.fixture
def stranger(service):
    with Visitor(service.url) as visitor:
        yield visitor


@pytest.fixture
def operator(service):
    with Visitor(service.url) as visitor:
        visitor.sign_in().raise_for_status()
        yield visitor
