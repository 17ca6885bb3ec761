import pytest

from tests.ledger.rig import DATABASES, Rig


@pytest.fixture(params=DATABASES)
def database(request):
    return request.param


@pytest.fixture
def rig(database, tmp_path, settings):
    with Rig(database, tmp_path, **settings) as running:
        yield running


@pytest.fixture
def shelf(rig):
    return rig.shelf
