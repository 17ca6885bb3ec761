"""Puts each sync's summary together from the ledger."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from connectors import Connector
from synchronizer.keys import Box, Keys, Unsealable
from synchronizer.ledger import Database, overview
from synchronizer.ledger.overview import Stored
from synchronizer.ledger.run_log import LoggedRun, month_of
from synchronizer.ledger.scopes import StoredScope
from synchronizer.status.summary import Progress, RunSummary, SyncSummary, TypeSummary, Webhooks
from synchronizer.status.wording import WHY_FULL

_GIVEN_UP_AFTER = 330
_SHARED_SETUP_LASTS = 2 * 86400
_LOSS_SHOWN_FOR = 7 * 86400
_GRAVITY = ("failing", "stale", "holding", "incomplete")
_UNSEALABLE = (
    "This sync was stored under another CONNECTORS_SECRET, so the service cannot read it. "
    "Restore that secret, or erase the sync."
)


class Summaries:
    def __init__(
        self, database: Database, keys: Keys, connectors: Sequence[Connector[Any]], clock: Callable[[], float]
    ) -> None:
        self._database = database
        self._keys = keys
        self._connectors = {each.id: each for each in connectors}
        self._clock = clock

    async def of_all(self) -> list[SyncSummary]:
        """Those in trouble first. Each has its last run, and the runs since its last good one."""

        def place(sync: SyncSummary) -> tuple[int, str, str, str, str]:
            gravity = _GRAVITY.index(sync.state) if sync.state in _GRAVITY else len(_GRAVITY)
            return gravity, sync.source_name, sync.name, sync.account, sync.key

        return sorted(await self._read(None), key=place)

    async def of(self, key: str) -> SyncSummary | None:
        """With all of its runs on record."""
        return next(iter(await self._read(key)), None)

    async def _read(self, key: str | None) -> list[SyncSummary]:
        found = (
            _Reading(stored, self._connectors.get(stored.source), self._keys, self._clock()).summary()
            for stored in await self._database.read(overview.syncs, key)
        )
        # One that still has webhooks is still at work, and holds credentials.
        return [sync for sync in found if sync.watched or not sync.replaced]


class _Reading:
    """Of what is stored for one sync."""

    def __init__(self, stored: Stored, connector: Connector[Any] | None, keys: Keys, now: float) -> None:
        self._stored = stored
        self._connector = connector
        self._keys = keys
        self._now = now
        self._box = keys.box("sync", stored.key)
        self._names = {stream.type.id: stream.type.name for stream in connector.streams} if connector else {}
        self._unsealable = False

    def summary(self) -> SyncSummary:
        stored, logged, now = self._stored, self._stored.logged, self._now
        scopes, subscriptions = self._current_scopes(), stored.subscriptions
        types = list(map(self._type, scopes))
        runs = [self._run(list(lines)) for _, lines in groupby(stored.runs, lambda line: line.number)]
        description = self._description()
        errors = self._errors(types)
        watching = [each for each in subscriptions if not (each.paused or each.suspended)]
        failed_runs = {
            line.number for line in stored.runs if logged and line.error and line.number > logged.good_run
        }
        set_up_at = max((each.synced_at for each in subscriptions), default=None)
        unknown_at = logged.unknown_at if logged else None
        summary = SyncSummary(
            key=stored.key,
            named=stored.named,
            name=description["name"],
            shared=bool(logged and logged.named and logged.shared),
            source=stored.source,
            source_name=self._connector.name if self._connector else stored.source,
            has_connector=self._connector is not None,
            account=description["account"],
            filter=description["filter"],
            types=types,
            runs=runs,
            last_run_at=logged.began_at if logged else None,
            active_at=logged.active_at
            if logged
            else set_up_at or max(each.used_at for each in stored.scopes),
            usual_gap=logged.usual_gap if logged else None,
            has_worked=any(each.walked_at for each in stored.scopes),
            # Paused webhooks make no second try.
            failed_twice=len(failed_runs) > 1
            or any(each.failures > 1 or each.paused for each in subscriptions),
            sent_this_month=logged.month_rows if logged and logged.month == month_of(now) else 0,
            webhooks=self._webhooks(),
            webhooks_may_have_ended=bool(
                unknown_at and now - unknown_at < _LOSS_SHOWN_FOR and not subscriptions
            ),
            checking=any(each.lease_until > now for each in watching),
            last_check=max((each.checked_at for each in subscriptions), default=0) or None,
            next_check=min((each.due_at for each in watching if each.due_at), default=None),
            errors={_UNSEALABLE: []} if self._unsealable else errors,
            warnings=_by_text((warning, each.name) for each in types for warning in each.warnings),
            now=now,
        )
        if logged and (logged.replaced or (logged.may_be_replaced and summary.stale)):
            return replace(summary, replaced=True)
        return summary

    def _current_scopes(self) -> list[StoredScope]:
        """Not those that an edit has left behind."""
        stored, logged = self._stored, self._stored.logged
        setups = [(each.synced_at, each.setup) for each in stored.subscriptions]
        if logged and logged.setup:
            setups.append((logged.active_at, logged.setup))
        current = max(setups or [(each.used_at, each.setup) for each in stored.scopes], default=(0, ""))[1]
        since = logged.active_at - _SHARED_SETUP_LASTS if logged and logged.shared else self._now + 1
        order = {type_id: place for place, type_id in enumerate(self._names)}
        scopes = (each for each in stored.scopes if each.setup == current or each.used_at > since)
        return sorted(scopes, key=lambda scope: order.get(scope.type, len(order)))

    def _description(self) -> dict[str, Any]:
        logged = self._stored.logged
        if described := logged and self._open(self._box, logged.description, "description"):
            return dict(described)
        description = {"name": "", "account": "", "filter": None}
        for scope in self._stored.scopes[-1:]:
            box = scope.box(self._keys)
            description["name"] = self._open(box, scope.name, "name") or ""
            description["account"] = self._open(box, scope.label, "label") or ""
        return description

    def _type(self, scope: StoredScope) -> TypeSummary:
        box, hold = scope.box(self._keys), self._stored.holds.get(scope.id)
        failure = self._open(box, scope.failure, "failure")
        walking = scope.lease_until > self._now
        return TypeSummary(
            id=scope.type,
            scope_id=scope.id,
            name=self._names.get(scope.type, scope.type),
            rows=scope.row_count,
            walked_at=scope.walked_at,
            progress=Progress(scope.walk_began, scope.walk_rows, scope.walk_requests) if walking else None,
            held=hold.rows if hold else 0,
            held_until=hold.until if hold else None,
            error=failure["message"] if failure else None,
            warnings=[
                *(self._open(box, scope.warning, "warning") or ()),
                *(self._open(box, scope.value_warnings, "values") or {}).values(),
            ],
        )

    def _run(self, lines: list[LoggedRun]) -> RunSummary:
        began, ended = min(line.began_at for line in lines), max(line.ended_at for line in lines)
        errors, modes = self._errors_of(lines), {line.mode for line in lines}
        recent = self._now - ended < _GIVEN_UP_AFTER and lines[0].number == self._stored.runs[0].number
        whole = len(lines) >= lines[0].types and all(line.done for line in lines)
        return RunSummary(
            began_at=began,
            seconds=(self._now if recent and not (whole or errors) else ended) - began,
            outcome="failed" if errors else "succeeded" if whole else "running" if recent else "unfinished",
            mode="full" if "full" in modes else "delta" if modes - {None} else None,
            why_full=_by_text(
                (WHY_FULL.get(line.why_full, line.why_full), self._names.get(line.type, line.type))
                for line in lines
                if line.why_full
            ),
            types=lines[0].types,
            sent=sum(line.sent - line.removed for line in lines),
            removed=sum(line.removed for line in lines),
            requests=sum(line.requests for line in lines),
            errors=errors,
        )

    def _errors(self, types: list[TypeSummary]) -> dict[str, list[str]]:
        stored, logged = self._stored, self._stored.logged
        errors = _by_text((each.error, each.name) for each in types if each.error)
        # A walk's error is in its scope for as long as it holds. Any other holds until the next run's end.
        ended = (line for line in stored.runs if logged and line.number > logged.good_run)
        failed = [line for line in ended if line.error]
        last_failed = (line for line in failed if line.number == failed[0].number and not line.walk_failed)
        errors = self._errors_of(last_failed) | errors
        for subscription in stored.subscriptions:
            if failure := self._open(self._keys.box("subscription"), subscription.failure, "failure"):
                # The watcher repeats what its walks said, and may add to it.
                repeated = [message for message in errors if failure.startswith(message)]
                errors[failure] = [name for message in repeated for name in errors.pop(message)]
        return errors

    def _errors_of(self, lines: Iterable[LoggedRun]) -> dict[str, list[str]]:
        return _by_text(
            (self._open(self._box, line.error, "error") or _UNSEALABLE, self._names.get(line.type, line.type))
            for line in lines
            if line.error
        )

    def _webhooks(self) -> Webhooks:
        stored, logged = self._stored, self._stored.logged
        if not stored.subscriptions:
            return "ended" if logged and logged.webhooks_ended else "off"
        if all(each.suspended for each in stored.subscriptions):
            # A whole run has come since, and was not known for theirs.
            last_known = max(each.synced_at for each in stored.subscriptions)
            passed_by = logged and logged.good_run == logged.runs and logged.began_at > last_known
            return "ended" if passed_by else "suspended"
        if any(each.paused for each in stored.subscriptions):
            return "paused"
        return "retrying" if any(each.failures for each in stored.subscriptions) else "on"

    def _open(self, box: Box, sealed: bytes | None, context: str) -> Any:
        try:
            return box.open(sealed, context) if sealed else None
        except Unsealable:
            self._unsealable = True
            return None


def _by_text(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """Each text, with the names of the types that it is about."""
    found: dict[str, list[str]] = {}
    for text, name in pairs:
        found.setdefault(text, []).append(name)
    return found
