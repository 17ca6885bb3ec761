"""Sources that other packages add through entry points."""

import re
from collections.abc import Collection, Iterator, Sequence
from importlib.metadata import EntryPoint, entry_points
from typing import Any, TypeVar

from connectors.kit.base import Connector, Stream
from connectors.kit.errors import ConnectorError
from schema import Action, AuthMethod, Input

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
    "account field": {"access_key"},
}
"""Taken by the service. A source's id is also its path, and `sync --type all` means every type."""

FIBERY_IDS = {
    "auth method": {"none", "oauth", "oauth2"},
    "account field": {"_id", "app", "auth", "enabled", "lastUpdatedOn", "masterAccountId", "name", "owner"},
}
"""Fibery shows no ordinary form for these methods, and writes its own values over these fields."""

source_packages = {"connectors"}
"""The top-level packages that hold the code of a loaded source."""

Owners = dict[tuple[str, str], str]
"""Who has an id, by its kind and the id."""

_Entry = TypeVar("_Entry")
_SOURCE_ID = re.compile(r"[a-z][a-z0-9_]*")
_TEXTS = ("id", "name", "description", "website")


class BadPlugin(ConnectorError):
    """An installed source cannot be served. The message is one line for the operator."""


def load_plugins(beside: Sequence[Connector[Any]]) -> list[Connector[Any]]:
    """Leaving a broken one out would fail its syncs with no hint of why, so it stops the start."""
    owners = taken_ids(beside)
    plugins = []
    for entry in sorted(entry_points(group=GROUP), key=lambda entry: (entry.name, _package(entry))):
        try:
            connector = _build(entry)
            clash = claim_ids(connector, owners, f"the package {_package(entry)}")
        except (Exception, SystemExit) as error:
            raise _refusal(entry, f"cannot be loaded: {type(error).__name__}: {error}") from error
        if clash:
            raise _refusal(entry, clash)
        source_packages.add(entry.module.partition(".")[0])
        plugins.append(connector)
    return plugins


def taken_ids(connectors: Sequence[Connector[Any]]) -> Owners:
    """The ids of Fibery, of the service and of these connectors."""
    owners = {
        (kind, each): owner
        for owner, reserved in (("Fibery", FIBERY_IDS), ("the service", SERVICE_IDS))
        for kind, ids in reserved.items()
        for each in ids
    }
    return owners | {key: f"the source {each.name}" for each in connectors for key in _ids(each)}


def claim_ids(connector: Connector[Any], owners: Owners, claimant: str) -> str | None:
    """Add the connector's ids to `owners`, or say which one is taken."""
    for kind, each in _ids(connector):
        if owner := owners.get((kind, each)):
            return f"has the {kind} id `{each}`, which {owner} has already"
        owners[kind, each] = claimant
    # Sources may share the ids of account fields, so these are checked but not claimed.
    for field in (field for method in connector.auth for field in method.inputs):
        if owner := owners.get(("account field", field.id)):
            return f"has the account field id `{field.id}`, which {owner} has already"
    return None


def _build(entry: EntryPoint) -> Connector[Any]:
    kind = entry.load()
    if not (isinstance(kind, type) and issubclass(kind, Connector)):
        raise TypeError("the entry point must name a subclass of connectors.Connector")
    connector = kind()
    check_attributes(connector)
    return connector


def check_attributes(connector: Connector[Any]) -> None:
    """Raise if the connector lacks something that every app needs."""
    _check_texts(connector, "the connector", *_TEXTS)
    if not _SOURCE_ID.fullmatch(connector.id):
        raise ValueError("the connector's `id` must be in snake case, since it is also a path")
    if not connector.auth:
        raise ValueError("the connector needs an auth method")
    # The root app lists the forms of all sources in one reply, which one bad entry would fail for all.
    inputs = _entries(connector.filters, Input, "the connector's `filters`")
    for method in _entries(connector.auth, AuthMethod, "the connector's `auth`"):
        _check_labels(method, "an auth method", "name")
        inputs += _entries(method.inputs, Input, f"the inputs of `{method.id}`")
    for action in _entries(connector.actions, Action, "the connector's `actions`"):
        _check_labels(action, "an action", "name")
        inputs += _entries(action.inputs, Input, f"the inputs of `{action.id}`")
    for entry in inputs:
        _check_labels(entry, "an input", "title")
    for stream in _entries(connector.streams, Stream, "the connector's `streams`"):
        _check_texts(stream.type, "a type", "id", "name")


def _check_labels(holder: AuthMethod | Action | Input, what: str, label: str) -> None:
    _check_texts(holder, what, "id", label)
    # The service does without a description.
    if holder.description is not None:
        _check_texts(holder, what, "description")


def _check_texts(holder: object, what: str, *names: str) -> None:
    for name in names:
        if not isinstance(getattr(holder, name), str):
            raise TypeError(f"{what}'s `{name}` must be text")


def _entries(value: object, kind: type[_Entry], what: str) -> list[_Entry]:
    """An iterator will not do, since it is empty after its first use."""
    if not isinstance(value, Collection) or not all(isinstance(each, kind) for each in value):
        raise TypeError(f"{what} must be a list or tuple of {kind.__name__}")
    return list(value)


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
