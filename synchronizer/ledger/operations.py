"""Operations: the runs of all of a sync's types that Fibery starts together and counts as one."""

from typing import Literal

from sqlalchemy import ColumnElement, Connection, delete, func, select, update

from synchronizer.ledger.history import SKEW
from synchronizer.ledger.scopes import Scope
from synchronizer.ledger.sql import upsert
from synchronizer.ledger.tables import operations, runs, scopes

_ABANDONED_AFTER = 6 * 3600


def infer(connection: Connection, scope: Scope, alike: str, types: int, now: float) -> str:
    """The operation of a run that Fibery gave no `operationId`. `alike` stands for its setup and time.

    In doubt the run joins the latest one, since a longer operation can only lower a baseline.
    """
    query = (
        select(
            operations.c.key,
            operations.c.ended_at,
            func.count(runs.c.scope.distinct()).filter(runs.c.completed).label("types_done"),
        )
        .join_from(operations, runs, operations.c.key == runs.c.operation)
        .where(operations.c.sync == scope.sync, operations.c.usable, operations.c.key.startswith(f"{alike}:"))
        .group_by(operations.c.key, operations.c.ended_at)
    )
    if latest := connection.execute(query.order_by(operations.c.ended_at.desc()).limit(1)).first():
        longest_pause = SKEW if latest.types_done >= types else _ABANDONED_AFTER
        if now - latest.ended_at <= longest_pause:
            return str(latest.key)
    # By the minute, so that types which start together agree without seeing each other's runs.
    return f"{alike}:{now // 60:.0f}"


def is_inferred(key: str) -> bool:
    return ":" in key


def record(connection: Connection, key: str, scope: Scope, asked: float | None, now: float) -> float:
    """Create the operation or extend it. Gives when it began."""
    statement = upsert(connection, operations).values(
        key=key, sync=scope.sync, setup=scope.setup, asked=asked, began_at=now, ended_at=now
    )
    statement = statement.on_conflict_do_update(index_elements=["key"], set_={"ended_at": now})
    began: float = connection.execute(statement.returning(operations.c.began_at)).scalar_one()
    return began


def review(connection: Connection, key: str, now: float) -> None:
    """One of its runs has begun or ended."""
    ours = operations.c.key == key
    # This locks the operation, so that of two types which end together the second sees the first.
    connection.execute(update(operations).where(ours).values(ended_at=now))
    query = select(runs.c.scope, runs.c.completed).where(runs.c.operation == key)
    its_runs = connection.execute(query).all()
    done = [run.scope for run in its_runs if run.completed]
    finished = set(done) == {run.scope for run in its_runs}
    merged = is_inferred(key) and len(done) > len(set(done))
    connection.execute(update(operations).where(ours).values(finished=finished, merged=merged))


def reset(connection: Connection, which: ColumnElement[bool]) -> None:
    """No delta may build on these operations, so the next run after one of them is full."""
    connection.execute(update(operations).where(which, operations.c.usable).values(usable=False))


def force_full(connection: Connection, by: Literal["sync", "setup"], key: str) -> None:
    """Have the next run read the whole source, and send all of it."""
    reset(connection, operations.c[by] == key)
    connection.execute(update(scopes).where(scopes.c[by] == key).values(complete_walk_at=None))


def keep_only(connection: Connection, began: float, ended: float) -> None:
    """For a caller that knows when the last counted operation ran: forget all others."""
    others = ~operations.c.began_at.between(began, ended)
    connection.execute(delete(runs).where(runs.c.operation.in_(select(operations.c.key).where(others))))
    connection.execute(delete(operations).where(others))
