"""Builds the ASGI app from settings and connectors. `uvicorn app:app` serves it."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from starlette.applications import Starlette

from connectors import Connector
from connectors.kit.plugins import BadPlugin
from connectors.registry import installed_connectors
from synchronizer.logs import log_to_stderr
from synchronizer.routes import build_application
from synchronizer.service import Service
from synchronizer.settings import BadSetting, Settings, load_settings

__all__ = ["Settings", "create_app"]


def create_app(
    settings: Settings | None = None,
    connectors: Sequence[Connector[Any]] | None = None,
    *,
    clock: Callable[[], float] = time.time,
) -> Starlette:
    """With no settings, they are read from the environment. With no connectors, all that are installed."""
    if connectors is None:
        connectors = installed_connectors()
    return build_application(Service(settings or load_settings(), connectors, clock))


def __getattr__(name: str) -> Starlette:
    """`app` is built on first use, so that importing `create_app` touches no file."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    log_to_stderr()
    try:
        built = globals()["app"] = create_app()
    except (BadSetting, BadPlugin) as error:
        raise SystemExit(f"Error: {error.message}") from None
    return built
