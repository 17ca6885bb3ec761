"""The choice of the run that a delta builds on.

Fibery never confirms a run. All it says is `lastSynchronizedAt`: the start or the end, by its own
clock, of the last run that it counted. Sending too much is harmless, so every doubt lowers the baseline.
"""

from sqlalchemy import ColumnElement, Connection, exists, func, or_, select, update

from synchronizer.ledger.scopes import Scope, State
from synchronizer.ledger.tables import operations, runs, scopes

RETENTION = 30 * 86400
SKEW = 5 * 60 + 30
"""Five minutes between the clocks, and some time for a call to travel."""
LATE_STAMP = 3600
"""Fibery may note the time only after it has applied the rows."""

_its_operation = operations.c.key == runs.c.operation


def find(connection: Connection, state: State, asked: float | None, now: float) -> int | None:
    if asked is None or asked <= now - RETENTION:
        return None
    # A run asked with this time, or a later one, cannot be the run that the time refers to.
    candidates = (
        select(func.min(runs.c.number), func.max(operations.c.ended_at))
        .join_from(runs, operations, _its_operation)
        .where(runs.c.scope == state.id, runs.c.completed, ~runs.c.void)
        .where(or_(runs.c.asked.is_(None), runs.c.asked < asked), operations.c.began_at <= asked + SKEW)
    )
    for reach in (SKEW, LATE_STAMP + SKEW):
        number, ended = connection.execute(candidates.where(operations.c.ended_at >= asked - reach)).one()
        if number is not None:
            usable = number >= state.horizon and not _displaced(connection, state, ended, asked)
            return int(number) if usable else None
    return None


def _displaced(connection: Connection, state: State, ended: float, asked: float) -> bool:
    """Whether the time lies nearer to a later first run with other settings, which spared ours."""
    nearer = (
        select(runs.c.id)
        .join(operations, _its_operation)
        .join(scopes, scopes.c.id == runs.c.scope)
        .where(scopes.c.account == state.account, scopes.c.sync != state.sync, runs.c.asked.is_(None))
        .where(operations.c.began_at > ended, operations.c.began_at < asked + (asked - ended))
    )
    return connection.execute(nearer.limit(1)).first() is not None


def void_other_settings(connection: Connection, scope: Scope, asked: float | None, now: float) -> None:
    """This may be an old sync with new settings, whose mirror is about to leave its earlier runs behind.

    It may also be a second sync of the same account. That one's latest runs are spared where the
    time allows, or the two would force full runs on each other for ever.
    """
    if asked is None:
        earlier: ColumnElement[bool] = exists().where(_its_operation, operations.c.began_at < now - SKEW)
    else:
        counted = exists().where(_its_operation, operations.c.began_at <= asked + SKEW)
        earlier = or_(counted, runs.c.asked == asked)
    other_row_format = (scopes.c.type == scope.type) & (scopes.c.key != scope.key)
    others = or_(scopes.c.sync != scope.sync, other_row_format)
    void(connection, (scopes.c.account == scope.account) & others, earlier)


def void_for_hints(connection: Connection, account: str, sync: str, previous_sync: str | None) -> None:
    """Hints are about to put this sync's rows into a mirror that other settings may have filled."""
    if previous_sync not in (None, sync):
        void(connection, scopes.c.sync == previous_sync)
    if not any_in_force(connection, scopes.c.sync == sync):
        void(connection, (scopes.c.account == account) & (scopes.c.sync != sync))


def any_in_force(connection: Connection, of_scopes: ColumnElement[bool]) -> bool:
    query = select(runs.c.id).join(scopes).where(of_scopes, runs.c.completed, ~runs.c.void)
    return connection.execute(query.limit(1)).first() is not None


def void(connection: Connection, of_scopes: ColumnElement[bool], *which: ColumnElement[bool]) -> None:
    statement = update(runs).where(
        runs.c.scope.in_(select(scopes.c.id).where(of_scopes)), ~runs.c.void, *which
    )
    connection.execute(statement.values(void=True))
