import pytest

from sandbox.faults import Quota
from sandbox.gever import GeverStandIn


@pytest.fixture
def gever(clock):
    return GeverStandIn(clock=clock)


@pytest.fixture(params=["solr", "catalog"])
def route(request, gever):
    """Runs a test once with each way of listing."""
    gever.api.features["solr"] = request.param == "solr"
    return request.param


@pytest.fixture
def quota(gever):
    quota = Quota(gever)
    quota.violations = gever.violations
    return quota


@pytest.fixture
def limit(fibery, quota):
    """Lets only so many requests through in each of Fibery's tries."""

    def limit(size):
        quota.renew(size)
        fibery.retries, fibery.retry_delay, fibery.on_retry = 60, 0, lambda: quota.renew(size)

    return limit


@pytest.fixture
def url(quota, serve_source):
    return serve_source(quota)


@pytest.fixture
def account(fibery, gever, url):
    return fibery.connect(*gever.account(url))


@pytest.fixture
def act(fibery, account):
    return lambda action, **args: fibery.execute(account, f"gever_{action}", args)


@pytest.fixture
def synced(fibery, account, gever, clock):
    """Makes a sync of these types (without their prefix) that has had its first run, an hour ago."""

    def start(*types, **filter):
        sync = fibery.create_sync(
            account,
            [f"gever_{name}" for name in types] or None,
            {f"gever_{name}": value for name, value in filter.items()},
        )
        sync.run()
        clock.advance(3600)
        fibery.config(account)  # Renews the token, so that request counts are exact.
        gever.requests.clear()
        return sync

    return start


@pytest.fixture
def small_pages(monkeypatch):
    monkeypatch.setattr("connectors.gever.client.search.PAGE_SIZE", 3)
    monkeypatch.setattr("connectors.gever.walks.content.PAGE_SIZE", 3)
