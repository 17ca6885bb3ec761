"""Run the service for a test."""

import time
from contextlib import ExitStack

from app import Settings, create_app
from connectors.registry import CONNECTORS
from sandbox.serving import listen, serve, url_of
from synchronizer.webhooks.links import hook_for

ADMIN_TOKEN = "admin-token-of-the-tests"
SECRET = "the-secret-of-the-tests"


class Clock:
    """Real time, plus the jumps that a test asks for."""

    def __init__(self):
        self.offset = 0.0

    def __call__(self):
        return time.time() + self.offset

    def advance(self, seconds):
        self.offset += seconds


class RunningService:
    """The service on loopback, in a thread. It keeps its address and data over a restart."""

    def __init__(self, data_dir, webhook_url, clock=None, connectors=CONNECTORS, **settings):
        self.data_dir = data_dir
        self.clock = clock or Clock()
        self.connectors = connectors
        self.settings = {
            "data_dir": data_dir,
            "allowed_hosts": "127.0.0.1",
            "admin_token": ADMIN_TOKEN,
            "webhook_url": webhook_url,
            **settings,
        }
        self._port = 0
        self._running = ExitStack()

    def start(self):
        listener = listen(self._port)
        self._port, self.url = listener.getsockname()[1], url_of(listener)
        app = create_app(
            Settings(**{"public_url": self.url, **self.settings}), self.connectors, clock=self.clock
        )
        self.inside = app.state.service
        self._running.enter_context(serve(app, listener, lifespan=True))
        return self

    def stop(self):
        self._running.close()

    def restart(self, **changed_settings):
        self.stop()
        self.settings |= changed_settings
        self.start()

    def hook_for(self, source, url):
        return hook_for(self.inside.keys, self.url, source, url)

    def __enter__(self):
        return self.start()

    def __exit__(self, *exc_info):
        self.stop()


def wait_until(condition, timeout=60):
    """Give the first true value of `condition`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the awaited event did not happen"
        time.sleep(0.02)
    return value
