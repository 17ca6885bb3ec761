"""Sets up the service between the stand-ins, and keeps them moving."""

import importlib
import importlib.util
import random
import secrets
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from app import create_app
from commands.demo.pages import add_pages
from commands.demo.scene import Scene
from connectors.registry import CONNECTORS
from fibery_simulator import Fibery, WebhookService
from sandbox.serving import serve, url_of
from sandbox.source import StandIn
from synchronizer.settings import load_settings

WATCH_SECONDS = 15
CHANGE_SECONDS = 6
SYNC_SECONDS = 60
HOLD_SECONDS = 300
_NAMES = {"kallithea": "Code", "gever": "Dossiers", "liquidfeedback": "Decisions", "leverice": "Team chat"}
_LEFT_TO_THE_VISITOR_SECONDS = 60


@dataclass
class Stage:
    scenes: list[Scene]
    webhooks: WebhookService
    entrance: str
    """The address that signs a visitor in."""

    def play(self) -> None:
        """For ever: people work in the sources, and Fibery runs its scheduled syncs."""
        change_at, sync_at = time.monotonic() + CHANGE_SECONDS, time.monotonic() + SYNC_SECONDS
        while True:
            time.sleep(0.2)
            now = time.monotonic()
            if now >= change_at:
                change_at = now + CHANGE_SECONDS
                scene = random.choice(self.scenes)
                if now - scene.visited_at > _LEFT_TO_THE_VISITOR_SECONDS:
                    scene.change(random.choice(["add", "edit", "edit", "delete"]))
            if now >= sync_at:
                sync_at = now + SYNC_SECONDS
                for scene in self.scenes:
                    if scene.scheduled:
                        scene.run_sync()
                    # The stand-ins keep these lists for tests. Here they would only grow.
                    scene.stand_in.requests.clear()
                self.webhooks.events.clear()
            for scene in self.scenes:
                scene.note_arrivals()


def stand_in_of(source: str) -> type[StandIn] | None:
    """`sandbox.<source id>` exports it."""
    if not importlib.util.find_spec(f"sandbox.{source}"):
        return None
    exported = vars(importlib.import_module(f"sandbox.{source}")).values()
    found = (each for each in exported if isinstance(each, type) and issubclass(each, StandIn))
    return next((each for each in found if each is not StandIn), None)


@contextmanager
def staged(listener: socket.socket) -> Iterator[Stage]:
    url, token = url_of(listener), secrets.token_hex(12)
    cast = [(connector, kind()) for connector in CONNECTORS if (kind := stand_in_of(connector.id))]
    # The service starts last, so it stops first and never finds the others gone.
    with ExitStack() as stack:
        webhooks = WebhookService()
        settings = load_settings(
            data_dir=stack.enter_context(tempfile.TemporaryDirectory(prefix="fibery-connectors-demo-")),
            allowed_hosts="127.0.0.1",
            admin_token=token,
            public_url=url,
            webhook_url=stack.enter_context(serve(webhooks)) + "/apps/{app}",
            watch_interval=WATCH_SECONDS,
            hold_removals=HOLD_SECONDS,
        )
        fibery = stack.enter_context(Fibery(url, strict=False))
        webhooks.register(fibery)
        addresses = [stack.enter_context(serve(stand_in)) for _, stand_in in cast]
        application = create_app(settings, [connector for connector, _ in cast])
        stack.enter_context(serve(application, listener, lifespan=True))
        scenes = []
        for (connector, stand_in), address in zip(cast, addresses, strict=True):
            name = {"sync_name": _NAMES.get(connector.id, connector.name)}
            sync = fibery.create_sync(fibery.connect(*stand_in.account(address)), filter=name)
            scenes.append(Scene(connector, stand_in, sync))
        # Last, since each starts a check that would slow the first syncs down.
        for scene in scenes:
            scene.sync.enable_webhooks()
        add_pages(application.state.console, scenes)
        yield Stage(scenes, webhooks, f"{url}/console/enter?token={token}")
