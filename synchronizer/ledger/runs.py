"""Runs, and the choice of a baseline.

Fibery never confirms a run. All it says is `lastSynchronizedAt`: the start or the end, by its own
clock, of the last run that it counted. Sending too much is harmless, so every doubt lowers the baseline.
"""

import secrets
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, case, func, insert, or_, select, update

from synchronizer.ledger.leases import Need
from synchronizer.ledger.scopes import LedgerChanged, Scope, State, open_scope
from synchronizer.ledger.sql import upsert
from synchronizer.ledger.tables import answers, operations, runs, scopes

RETENTION = 30 * 86400
SKEW = 5 * 60 + 30
"""Five minutes between the clocks, and some time for a call to travel."""
LATE_STAMP = 3600
"""Fibery may note the time only after it has applied the rows."""
ANSWER_IN_FLIGHT = 10 * 60
"""How long after `transform` Fibery may still apply its answer."""


@dataclass(frozen=True)
class Started:
    run: str
    need: Need
    baseline: int | None
    has_gaps: bool


def start(connection: Connection, scope: Scope, operation: str, asked: float | None, now: float) -> Started:
    state = open_scope(connection, scope, now)
    baseline = _baseline(connection, state, asked) if asked is not None and asked > now - RETENTION else None
    if baseline is None:
        _void_other_syncs(connection, scope, asked, now)

    # Without an operationId, runs asked with one time share a key. A long pause parts two operations.
    resumed = case((operations.c.ended_at < now - 6 * 3600, now), else_=operations.c.began_at)
    statement = upsert(connection, operations).values(key=operation, began_at=now, ended_at=now)
    statement = statement.on_conflict_do_update(
        index_elements=["key"], set_={"began_at": resumed, "ended_at": now}
    )
    began = connection.execute(statement.returning(operations.c.began_at)).scalar_one()
    run = secrets.token_hex(8)
    connection.execute(
        insert(runs).values(id=run, scope=state.id, operation=operation, asked=asked, began_at=now)
    )
    return Started(run, Need(state.epoch, state.walk, began), baseline, state.has_gaps)


def _baseline(connection: Connection, state: State, asked: float) -> int | None:
    # A run asked with this time, or a later one, cannot be the run that the time refers to.
    lowest = (
        select(func.min(runs.c.number))
        .join(operations, operations.c.key == runs.c.operation)
        .where(runs.c.scope == state.id, runs.c.completed, ~runs.c.void)
        .where(or_(runs.c.asked.is_(None), runs.c.asked < asked), operations.c.began_at <= asked + SKEW)
    )
    for reach in (SKEW, LATE_STAMP + SKEW):
        number: int | None = connection.execute(lowest.where(operations.c.ended_at >= asked - reach)).scalar()
        if number is not None:
            return number if number >= state.horizon else None
    return None


def _void_other_syncs(connection: Connection, scope: Scope, asked: float | None, now: float) -> None:
    """This may be an old sync with new settings, whose mirror is about to leave its earlier runs behind.

    It may also be a second sync of the same account. That one's latest runs are spared where the
    time allows, or the two would force full runs on each other for ever.
    """
    earlier: ColumnElement[bool] = runs.c.began_at < now - SKEW
    if asked is not None:
        earlier = or_(runs.c.began_at <= asked + SKEW, runs.c.asked == asked)
    _void(connection, (scopes.c.account == scope.account) & (scopes.c.sync != scope.sync), earlier)


def void_sync(connection: Connection, sync: str) -> None:
    _void(connection, scopes.c.sync == sync)


def _void(connection: Connection, of_scopes: ColumnElement[bool], *which: ColumnElement[bool]) -> None:
    statement = update(runs).where(
        runs.c.scope.in_(select(scopes.c.id).where(of_scopes)), ~runs.c.void, *which
    )
    connection.execute(statement.values(void=True))


def begin_pages(connection: Connection, state: State, run: str, now: float) -> None:
    """Fix the run's number before its first row is read.

    An answer to `transform` that Fibery applies late puts back an older row. Staying at or below
    that answer's head has the next run send the newer row again.
    """
    in_flight = select(func.min(answers.c.head)).where(
        answers.c.scope == state.id, answers.c.at > now - ANSWER_IN_FLIGHT
    )
    oldest = connection.execute(in_flight).scalar()
    number = state.head if oldest is None else min(oldest, state.head)
    connection.execute(update(runs).where(runs.c.id == run, runs.c.number.is_(None)).values(number=number))


def complete(
    connection: Connection, scope: Scope, run: str, baseline: int | None, partial: bool, now: float
) -> None:
    """A partial run could not remove what Fibery should not have, so no later run may build on it."""
    statement = update(runs).where(runs.c.id == run).values(completed=True)
    operation = connection.execute(statement.returning(runs.c.operation)).scalar()
    horizon = connection.execute(select(scopes.c.horizon).where(scopes.c.key == scope.key)).scalar()
    # The ledger was restored, or tombstones expired, while the pages were being read.
    if operation is None or horizon is None or (baseline is not None and baseline < horizon):
        raise LedgerChanged
    connection.execute(update(operations).where(operations.c.key == operation).values(ended_at=now))
    if partial:
        _void(connection, scopes.c.key == scope.key)


def note_answer(connection: Connection, state: State, now: float) -> None:
    connection.execute(insert(answers).values(scope=state.id, at=now, head=state.head))


def delivered(connection: Connection, scope_id: int) -> int:
    """How far the latest completed run got."""
    query = select(runs.c.number).where(runs.c.scope == scope_id, runs.c.completed)
    return connection.execute(query.order_by(runs.c.began_at.desc()).limit(1)).scalar() or 0
