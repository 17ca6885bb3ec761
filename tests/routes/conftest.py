import pytest

from connectors.registry import CONNECTORS
from tests.routes.notes import Notes, NotesSource
from tests.routes.world import World


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with World(tmp_path_factory.mktemp("world"), [*CONNECTORS, Notes()], watch_interval=0) as world:
        yield world


@pytest.fixture(params=CONNECTORS, ids=lambda connector: connector.id)
def connector(request):
    return request.param


@pytest.fixture
def notes(world):
    source = NotesSource()
    source.account = {"auth": "notes", "url": world.serve(source)}
    yield source
    source.open.set()
