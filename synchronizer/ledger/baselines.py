"""The choice of the run that a delta builds on. Sending too much is harmless, so doubt lowers it."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import Connection, Row, bindparam, exists, select

from synchronizer.ledger.history import History, Operation
from synchronizer.ledger.scopes import StoredScope
from synchronizer.ledger.tables import operations, runs, scopes

RETENTION = 30 * 86400
_LOOK_BACK = 3 * 86400

_ITS_RUNS = runs.c.operation == operations.c.key
_IS_RECENT = (operations.c.sync == bindparam("sync")) & (operations.c.ended_at >= bindparam("since"))
_RECENT_OPERATIONS = (
    select(operations, exists().where(_ITS_RUNS).label("has_runs"))
    .where(_IS_RECENT)
    .order_by(operations.c.began_at)
)
_RECENT_RUNS = (
    select(runs.c.number, runs.c.completed, runs.c.owes_full, runs.c.fields_off, runs.c.operation)
    .select_from(operations.join(runs, _ITS_RUNS).join(scopes))
    .where(_IS_RECENT, scopes.c.type == bindparam("type"))
)

WhyFull = Literal["first run", "too old", "unknown time", "reset", "edited", "ambiguous", "field on"]


@dataclass(frozen=True)
class Baseline:
    """What a run may build on, and what the search for it showed about the sync."""

    number: int | None
    """Fibery has every change up to here. None when only a full run is safe."""
    why_full: WhyFull | None = None
    owes_full: bool = False
    """It goes back to a run that should have been full, but could not read a part."""
    copy_is_current: bool = True
    """Fibery got its latest rows of this type from this scope."""
    shared: bool = False
    """Another sync uses the same name."""
    returned: bool = False
    """The only sync of this name comes from another setup."""
    needs_name: bool = False
    """A name of its own would have spared this sync rows."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _Past(Operation):
    """An operation, and what it did to Fibery's rows of the type in question."""

    same_setup: bool
    usable: bool
    sent: bool
    number: int | None
    owes_full: bool
    lacks_field: bool

    @property
    def obstacle(self) -> WhyFull | None:
        """Why no delta can follow rows that it sent."""
        if not self.same_setup:
            return "edited"
        return "reset" if not self.usable else "field on" if self.lacks_field else None


def find(
    connection: Connection, scope: StoredScope, asked: float | None, fields_off: Collection[str], now: float
) -> Baseline:
    """The asking operation must be on record already."""
    past = _load(connection, scope, min(max(asked or now, now - RETENTION), now) - _LOOK_BACK, fields_off)
    last_sent = max((each for each in past if each.sent), key=lambda each: each.ended, default=None)
    current = last_sent is not None and last_sent.same_setup and last_sent.usable
    if asked is None or asked <= now - RETENTION:
        return Baseline(None, "first run" if asked is None else "too old", copy_is_current=current)

    history = History(past, asked)
    candidates = history.candidates()
    meant = [each for each in past if each in candidates]
    if any(each.obstacle for each in meant) and history.always_punctual():
        # Otherwise unnamed syncs of one account that run within an hour of each other are always full.
        meant = [each for each in meant if each.is_near(asked) or not each.obstacle]
    # Fibery keeps the rows of an operation that it did not count.
    since = min((each.began for each in meant), default=now)
    uncounted = [
        each
        for each in past
        if each.sent and (each.asked == asked or (each.asked is None and each.ended > since))
    ]
    setups = {each.same_setup for each in meant}
    numbers = [each.number for each in meant if each.number is not None]
    why = next((each.obstacle for each in (*meant, *uncounted) if each.obstacle), None)
    if not meant:
        why = "unknown time"
    elif len(setups) > 1:
        why = "ambiguous"
    elif not why and min(numbers) < scope.oldest_baseline:
        why = "too old"
    return Baseline(
        None if why else min(numbers),
        why,
        owes_full=any(each.owes_full for each in meant),
        copy_is_current=current,
        shared=history.shared,
        returned=setups == {False} and not history.may_be_shared,
        needs_name=why == "ambiguous" or (history.shared and (why is not None or len(meant) > 1)),
    )


def _load(connection: Connection, scope: StoredScope, since: float, off: Collection[str]) -> list[_Past]:
    recent = {"sync": scope.sync, "since": since}
    of_type: dict[str, list[Row[int | None, bool, bool, str, str]]] = {}
    for run in connection.execute(_RECENT_RUNS, recent | {"type": scope.type}):
        of_type.setdefault(run.operation, []).append(run)
    past = []
    for row in connection.execute(_RECENT_OPERATIONS, recent):
        sent = [run for run in of_type.get(row.key, ()) if run.number is not None]
        done = [run for run in sent if run.completed]
        same_setup = row.setup == scope.setup
        # An operation whose runs were deleted, as by a restore, may have done anything.
        usable = row.usable and row.has_runs
        past.append(
            _Past(
                row.asked,
                row.began_at,
                row.ended_at,
                finished=row.finished and (bool(done) or not (same_setup and usable)),
                merged=row.merged,
                same_setup=same_setup,
                usable=usable,
                sent=bool(sent) or not usable,
                number=min((run.number for run in done), default=None),
                owes_full=any(run.owes_full for run in done),
                lacks_field=any(name not in off for run in sent for name in run.fields_off.split()),
            )
        )
    return past
