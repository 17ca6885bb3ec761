import pytest

from tests.status.watching import WatchedRig


@pytest.fixture
def database():
    """Tests of queries that differ between the databases ask for both."""
    return "sqlite"


@pytest.fixture
def rig(database, tmp_path, settings):
    with WatchedRig(database, tmp_path, **settings) as running:
        yield running
