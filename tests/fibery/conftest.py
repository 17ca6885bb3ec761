import pytest

from fibery_simulator import Fibery
from sandbox.serving import serve
from tests.fibery.apps import TOKEN, Library


class Stage:
    """One server for all tests, since stopping one takes longer than most of them."""

    app = None

    async def __call__(self, scope, receive, send):
        await self.app(scope, receive, send)


@pytest.fixture(scope="package")
def stage():
    stage = Stage()
    with serve(stage) as stage.url:
        yield stage


@pytest.fixture
def library(stage):
    stage.app = library = Library()
    library.url = stage.url
    return library


@pytest.fixture
def workspace(library):
    with Fibery(library.url, retry_delay=0) as fibery:
        yield fibery


@pytest.fixture
def reader(workspace):
    return workspace.connect("token", {"token": TOKEN})


@pytest.fixture
def books(workspace, reader):
    return workspace.create_sync(reader)
