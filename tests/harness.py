"""Run the service for a test."""

import time

from conformance.service import Clock, LoopbackService
from connectors.registry import CONNECTORS
from synchronizer.webhooks.links import hook_for
from tests.direct import DirectTransport

ADMIN_TOKEN = "admin-token-of-the-tests"
SECRET = "the-secret-of-the-tests"


class RunningService(LoopbackService):
    """With the console on, and webhooks going to `webhook_url`."""

    def __init__(self, data_dir, webhook_url, clock=None, connectors=CONNECTORS, **settings):
        self.data_dir = data_dir
        defaults = {"data_dir": data_dir, "admin_token": ADMIN_TOKEN, "webhook_url": webhook_url}
        super().__init__(connectors, clock or Clock(), **defaults | settings)

    def start(self):
        super().start()
        # With any other list of hosts, a test is about the guard.
        if self.settings.get("allowed_hosts") == "127.0.0.1":
            self.inside.network.transport = DirectTransport(self.inside.network.transport)
        return self

    def hook_for(self, source, url):
        return hook_for(self.inside.keys, self.url, source, url)


def wait_until(condition, timeout=60):
    """Give the first true value of `condition`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the awaited event did not happen"
        time.sleep(0.02)
    return value
