"""Expiry, erasure and totals."""

from collections.abc import Sequence
from typing import Any, Literal

from sqlalchemy import Connection, Row, case, delete, func, select, update

from synchronizer.ledger import run_log
from synchronizer.ledger.baselines import RETENTION
from synchronizer.ledger.runs import ANSWER_IN_FLIGHT
from synchronizer.ledger.scopes import delete_scopes
from synchronizer.ledger.subscriptions import Subscription
from synchronizer.ledger.tables import answers, changes, operations, rows, runs, scopes, subscriptions


def expire(connection: Connection, now: float) -> None:
    """Delete what has had its time, apart from tombstones and subscriptions."""
    cutoff = now - RETENTION
    delete_scopes(connection, scopes.c.used_at < cutoff)
    connection.execute(delete(runs).where(runs.c.began_at < cutoff))
    connection.execute(delete(operations).where(operations.c.ended_at < cutoff))
    connection.execute(delete(changes).where(changes.c.at < cutoff))
    connection.execute(delete(answers).where(answers.c.at < now - 2 * ANSWER_IN_FLIGHT))
    run_log.expire(connection, cutoff)


def scope_ids(connection: Connection) -> Sequence[int]:
    return connection.execute(select(scopes.c.id)).scalars().all()


def expire_tombstones(connection: Connection, scope_id: int, now: float) -> None:
    """The oldest baseline moves with them, so that no delta misses a removal."""
    old = (rows.c.scope == scope_id, rows.c.part.is_(None), rows.c.removed_at < now - RETENTION)
    highest = connection.execute(select(func.max(rows.c.seq)).where(*old)).scalar()
    if highest is not None:
        connection.execute(
            update(scopes)
            .where(scopes.c.id == scope_id, scopes.c.oldest_baseline < highest)
            .values(oldest_baseline=highest)
        )
        connection.execute(delete(rows).where(*old, rows.c.seq <= highest))


def erase(connection: Connection, by: Literal["account", "sync", "setup"], key: str) -> list[Subscription]:
    """Delete all rows, runs and subscriptions of an account, sync or setup. Gives the subscriptions."""
    ended = connection.execute(
        delete(subscriptions).where(subscriptions.c[by] == key).returning(subscriptions)
    ).all()
    if by == "account":
        # Otherwise they stay, to tell the other syncs of their name that Fibery got rows from elsewhere.
        syncs = select(scopes.c.sync).where(scopes.c.account == key)
        connection.execute(delete(operations).where(operations.c.sync.in_(syncs)))
    delete_scopes(connection, scopes.c[by] == key)
    run_log.erase(connection, key)
    return [Subscription(**row._asdict()) for row in ended]


def probe(connection: Connection) -> None:
    connection.execute(select(scopes.c.id).limit(1))


def totals(connection: Connection, used_since: float) -> Sequence[Row[Any, Any, Any]]:
    """For each type: its rows, and the oldest last good walk among the scopes still in use."""
    stalest = func.min(case((scopes.c.used_at >= used_since, scopes.c.walked_at)))
    return connection.execute(
        select(scopes.c.type, func.sum(scopes.c.row_count), stalest).group_by(scopes.c.type)
    ).all()
