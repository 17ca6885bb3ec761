"""Operations: the runs of all of a sync's types that Fibery starts together and counts as one."""

from typing import Literal

from sqlalchemy import ColumnElement, Connection, delete, select, update

from synchronizer.ledger.history import SKEW
from synchronizer.ledger.scopes import Scope
from synchronizer.ledger.sql import plain, update_lines
from synchronizer.ledger.tables import operations, runs, scopes

_ABANDONED_AFTER = 6 * 3600


def infer(connection: Connection, scope: Scope, alike: str, types: int, now: float) -> str:
    """The operation of a run that Fibery gave no `operationId`. `alike` stands for its setup and time.

    In doubt the run joins the latest one, since a longer operation can only lower a baseline.
    """
    query = """
        SELECT key, ended_at, count(DISTINCT scope) FILTER (WHERE completed) AS types_done
        FROM operations JOIN runs ON operation = key WHERE sync = ? AND usable AND key LIKE ?
        GROUP BY key, ended_at ORDER BY ended_at DESC LIMIT 1
    """
    if latest := plain(connection, query, (scope.sync, f"{alike}:%")).first():
        longest_pause = SKEW if latest.types_done >= types else _ABANDONED_AFTER
        if now - latest.ended_at <= longest_pause:
            return str(latest.key)
    # By the minute, so that types which start together agree without seeing each other's runs.
    return f"{alike}:{now // 60:.0f}"


def is_inferred(key: str) -> bool:
    return ":" in key


def record(connection: Connection, key: str, scope: Scope, asked: float | None, now: float) -> float:
    """Create the operation or extend it. Gives when it began."""
    statement = """
        INSERT INTO operations (key, sync, setup, asked, began_at, ended_at, finished, merged, usable)
        VALUES (?, ?, ?, ?, ?, ?, false, false, true)
        ON CONFLICT (key) DO UPDATE SET ended_at = excluded.ended_at RETURNING began_at
    """
    # SQLite's RETURNING gives a whole number as an int.
    return float(plain(connection, statement, (key, scope.sync, scope.setup, asked, now, now)).scalar_one())


def review(connection: Connection, key: str, now: float) -> None:
    """One of its runs has begun or ended."""
    # This locks the operation, so that of two types which end together the second sees the first.
    update_lines(connection, operations, {"ended_at": now}, key=key)
    its_runs = plain(connection, "SELECT scope, completed FROM runs WHERE operation = ?", (key,)).all()
    done = [run.scope for run in its_runs if run.completed]
    finished = set(done) == {run.scope for run in its_runs}
    merged = is_inferred(key) and len(done) > len(set(done))
    update_lines(connection, operations, {"finished": finished, "merged": merged}, key=key)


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
