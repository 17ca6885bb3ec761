"""The state of each sync, put together from the ledger. It holds no credential and no row."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from synchronizer.keys import Box, Unsealable
from synchronizer.ledger import overview
from synchronizer.ledger.holds import Hold
from synchronizer.ledger.scopes import StoredScope
from synchronizer.ledger.subscriptions import Subscription
from synchronizer.service import Service

_UNSEALABLE = (
    "This sync was stored under another CONNECTORS_SECRET, so the service cannot read it. "
    "Restore that secret, or erase the sync."
)


@dataclass(frozen=True)
class TypeSummary:
    id: str
    name: str
    rows: int
    last_run: float | None
    """When Fibery last began a run that it read to the end."""
    last_read: float | None
    reading: bool
    error: str | None
    warnings: list[str]
    hold: Hold | None


@dataclass(frozen=True)
class SyncSummary:
    key: str
    source: str | None
    """None for a source that the service no longer has."""
    source_name: str
    label: str
    types: list[TypeSummary]
    webhooks: Literal["off", "on", "retrying", "paused", "suspended"]
    checking: bool
    last_check: float | None
    next_check: float | None
    errors: dict[str, list[str]]
    """Each message, with the names of the types that it stopped."""
    warnings: dict[str, list[str]]

    @property
    def rows(self) -> int:
        return sum(each.rows for each in self.types)

    @property
    def last_run(self) -> float | None:
        return max((each.last_run for each in self.types if each.last_run), default=None)

    @property
    def health(self) -> Literal["failing", "incomplete", "starting", "healthy"]:
        if self.errors:
            return "failing"
        if self.warnings:
            return "incomplete"
        return "healthy" if self.types and all(each.last_read for each in self.types) else "starting"


async def summarize(service: Service, key: str | None = None) -> list[SyncSummary]:
    """One sync or all of them, those in trouble first."""
    stored = await service.database.read(overview.setups, key)
    syncs: defaultdict[str, tuple[dict[str, StoredScope], list[Subscription]]] = defaultdict(lambda: ({}, []))
    for state in stored.scopes:
        syncs[state.setup][0][state.type] = state
    for subscription in stored.subscriptions:
        syncs[subscription.setup][1].append(subscription)
    found = [_sync(service, stored, list(by_type.values()), watched) for by_type, watched in syncs.values()]
    return sorted(
        found, key=lambda sync: (not sync.errors, not sync.warnings, sync.source_name, sync.label, sync.key)
    )


def _sync(
    service: Service,
    stored: overview.Overview,
    states: list[StoredScope],
    subscriptions: Sequence[Subscription],
) -> SyncSummary:
    first, now = (states or subscriptions)[0], service.clock()
    connector = next((each for each in service.connectors if each.id == first.source), None)
    names = {stream.type.id: stream.type.name for stream in connector.streams} if connector else {}
    order = {type_id: place for place, type_id in enumerate(names)}
    errors: dict[str, list[str]] = {}
    warnings: dict[str, list[str]] = {}
    label, types = "", []
    try:
        for state in sorted(states, key=lambda state: order.get(state.type, len(order))):
            box = service.keys.box("scope", state.key)
            label = _opened(box, state.label, "label") or label
            types.append(summary := _type(stored, state, names.get(state.type, state.type), box, now))
            if summary.error:
                errors.setdefault(summary.error, []).append(summary.name)
            for warning in summary.warnings:
                warnings.setdefault(warning, []).append(summary.name)
        for subscription in subscriptions:
            if failure := _opened(service.subscriptions.box, subscription.failure, "failure"):
                # The watcher repeats what its walks said, and may add to it.
                repeated = [message for message in errors if failure.startswith(message)]
                errors[failure] = [name for message in repeated for name in errors.pop(message)]
    except Unsealable:
        errors = {_UNSEALABLE: []}
    active = [each for each in subscriptions if not (each.paused or each.suspended)]
    return SyncSummary(
        key=first.setup,
        source=connector.id if connector else None,
        source_name=connector.name if connector else first.source,
        label=label,
        types=types,
        webhooks=_webhooks(subscriptions),
        checking=any(each.lease_until > now for each in active),
        last_check=max((each.checked_at for each in subscriptions), default=0) or None,
        next_check=min((each.due_at for each in active if each.due_at), default=None),
        errors=errors,
        warnings=warnings,
    )


def _type(stored: overview.Overview, state: StoredScope, name: str, box: Box, now: float) -> TypeSummary:
    failure = _opened(box, state.failure, "failure")
    return TypeSummary(
        id=state.type,
        name=name,
        rows=state.row_count,
        last_run=stored.last_runs.get(state.id),
        last_read=state.walked_at,
        reading=state.lease_until > now,
        error=failure["message"] if failure else None,
        warnings=_opened(box, state.warning, "warning") or [],
        hold=stored.holds.get(state.id),
    )


def _webhooks(
    subscriptions: Sequence[Subscription],
) -> Literal["off", "on", "retrying", "paused", "suspended"]:
    if subscriptions and all(each.suspended for each in subscriptions):
        return "suspended"
    if any(each.paused for each in subscriptions):
        return "paused"
    if any(each.failures for each in subscriptions):
        return "retrying"
    return "on" if subscriptions else "off"


def _opened(box: Box, sealed: bytes | None, context: str) -> Any:
    return box.open(sealed, context) if sealed else None
