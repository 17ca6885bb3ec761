import pytest

from sandbox.liquidfeedback import LiquidFeedbackStandIn


@pytest.fixture
def source(clock):
    return LiquidFeedbackStandIn(clock=clock)


@pytest.fixture
def url(source, serve_source):
    return serve_source(source)


@pytest.fixture
def account(fibery, source, url):
    return fibery.connect(*source.account(url))


@pytest.fixture
def synced(fibery, account):
    """Run a first sync. Types and filters are named without their prefix; with no types, all are taken."""

    def run(*types, **filter):
        sync = fibery.create_sync(
            account,
            [f"liquidfeedback_{name}" for name in types] or None,
            {f"liquidfeedback_{name}": value for name, value in filter.items()},
        )
        sync.run()
        return sync

    return run
