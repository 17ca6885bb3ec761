import logging
import os
from contextlib import ExitStack

import pytest

from fibery_simulator import Fibery, WebhookService
from sandbox.serving import serve
from sandbox.source import StandIn
from tests.direct import serve_directly
from tests.harness import Clock, RunningService


@pytest.fixture(autouse=True, scope="session")
def _no_outside_settings():
    with pytest.MonkeyPatch.context() as patch:
        for name in os.environ:
            if name.startswith("CONNECTORS_") and name != "CONNECTORS_TEST_CACHE":
                patch.delenv(name)
        yield


@pytest.fixture(autouse=True)
def _logging_as_it_was():
    """A command that runs in this process redirects the log, which would hide it from later tests."""
    ours, root = logging.getLogger("fibery_connectors"), logging.getLogger()
    level, propagate, handlers = ours.level, ours.propagate, {*ours.handlers, *root.handlers}
    yield
    logging.disable(logging.NOTSET)
    ours.setLevel(level)
    ours.propagate = propagate
    for logger in (ours, root):
        for added in set(logger.handlers) - handlers:
            if type(added) is logging.StreamHandler:  # pytest's own are subclasses
                logger.removeHandler(added)


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def webhook_service():
    """Fibery's webhook service. `url` is the value for CONNECTORS_WEBHOOK_URL."""
    webhooks = WebhookService()
    with serve(webhooks) as url:
        webhooks.url = url + "/apps/{app}"
        yield webhooks
    assert not webhooks.violations


@pytest.fixture
def settings():
    """Override or parametrize this to change the service's settings."""
    return {}


@pytest.fixture
def service(tmp_path, clock, webhook_service, settings):
    with RunningService(tmp_path / "data", webhook_service.url, clock, **settings) as running:
        yield running


@pytest.fixture
def fibery(service, clock, webhook_service):
    with Fibery(service.url, clock=clock) as workspace:
        webhook_service.register(workspace)
        yield workspace


@pytest.fixture
def serve_source(request):
    """Serve a stand-in until the test ends, and give its URL. See direct.py for how it is reached."""
    sources = []
    with ExitStack() as servers:

        def start(source):
            sources.append(source)
            direct = isinstance(source, StandIn) and not request.node.get_closest_marker("wire")
            return servers.enter_context(serve_directly(source) if direct else serve(source))

        yield start
    assert not [violation for source in sources for violation in source.violations]
