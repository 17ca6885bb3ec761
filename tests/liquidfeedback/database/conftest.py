import pytest

from connectors.liquidfeedback.client.database.connection import Connection
from tests.liquidfeedback.database.site import Site, shared_site


@pytest.fixture
def version():
    return 4


@pytest.fixture
def site(version, source):
    """Change only its rows."""
    site = shared_site(version)
    site.publish(source.core)
    return site


@pytest.fixture
def own_site(version, source):
    """Takes the place of `site`, for a test that changes tables, grants or the role."""
    site = Site(version)
    site.publish(source.core)
    return site


@pytest.fixture
def account(request, fibery, site):
    site = request.getfixturevalue("own_site") if "own_site" in request.fixturenames else site
    return fibery.connect("liquidfeedback_database", site.fields)


@pytest.fixture
def before_statement(monkeypatch):
    """Takes a coroutine function, which then gets each statement's connection and text before it is sent."""
    run = Connection.run

    def install(hook):
        async def watched(connection, statements):
            await hook(connection, statements)
            return await run(connection, statements)

        monkeypatch.setattr(Connection, "run", watched)

    return install
