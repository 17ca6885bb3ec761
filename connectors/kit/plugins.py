"""Sources that other packages add through entry points."""

import re
from collections.abc import Iterator, Sequence
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from connectors.kit.base import Connector
from connectors.kit.errors import ConnectorError

GROUP = "fibery_connectors.sources"

SERVICE_IDS = {
    "source": {
        "api",
        "console",
        "healthz",
        "hooks",
        "logo",
        "metrics",
        "readyz",
        "status",
        "validate",
        "wake",
    },
    "filter": {"sync_name"},
    "type": {"all"},
}
"""Taken by the service. A source's id is also its path, and `sync --type all` means every type."""

source_packages = {"connectors"}
"""The top-level packages that hold the code of a loaded source."""

_SOURCE_ID = re.compile(r"[a-z][a-z0-9_]*")
_TEXTS = ("id", "name", "description", "website")


class BadPlugin(ConnectorError):
    """An installed source cannot be served. The message is one line for the operator."""


def load_plugins(beside: Sequence[Connector[Any]]) -> list[Connector[Any]]:
    """Leaving a broken one out would fail its syncs with no hint of why, so it stops the start."""
    owners = {(kind, each): "the service" for kind, ids in SERVICE_IDS.items() for each in ids}
    owners |= {key: f"the source {each.name}" for each in beside for key in _ids(each)}
    plugins = []
    for entry in sorted(entry_points(group=GROUP), key=lambda entry: (entry.name, _package(entry))):
        try:
            connector = _build(entry)
            ids = list(_ids(connector))
        except (Exception, SystemExit) as error:
            raise _refusal(entry, f"cannot be loaded: {type(error).__name__}: {error}") from error
        for kind, each in ids:
            if owner := owners.get((kind, each)):
                raise _refusal(entry, f"has the {kind} id `{each}`, which {owner} has already")
            owners[kind, each] = f"the package {_package(entry)}"
        source_packages.add(entry.module.partition(".")[0])
        plugins.append(connector)
    return plugins


def _build(entry: EntryPoint) -> Connector[Any]:
    kind = entry.load()
    if not (isinstance(kind, type) and issubclass(kind, Connector)):
        raise TypeError("the entry point must name a subclass of connectors.Connector")
    connector = kind()
    for name in _TEXTS:
        if not isinstance(getattr(connector, name), str):
            raise TypeError(f"the connector's `{name}` must be text")
    if not _SOURCE_ID.fullmatch(connector.id):
        raise ValueError("the connector's `id` must be in snake case, since it is also a path")
    if not connector.auth:
        raise ValueError("the connector needs an auth method")
    return connector


def _ids(connector: Connector[Any]) -> Iterator[tuple[str, str]]:
    """Those that the root app needs to be unique, each with its kind."""
    yield "source", connector.id
    yield from (("auth method", each.id) for each in connector.auth)
    yield from (("type", each.type.id) for each in connector.streams)
    yield from (("filter", each.id) for each in connector.filters)
    yield from (("action", each.id) for each in connector.actions)


def _package(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.value


def _refusal(entry: EntryPoint, problem: str) -> BadPlugin:
    problem = " ".join(problem.split())[:300].rstrip(".")
    return BadPlugin(f"The plug-in {_package(entry)} ({entry.value}) {problem}. Update or uninstall it.")
