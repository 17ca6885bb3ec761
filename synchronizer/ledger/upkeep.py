"""Expiry, erasure and totals."""

from collections.abc import Sequence
from typing import Any, Literal

from sqlalchemy import Connection, Row, case, delete, func, select, update

from synchronizer.ledger.baselines import RETENTION
from synchronizer.ledger.runs import ANSWER_IN_FLIGHT
from synchronizer.ledger.subscriptions import Subscription
from synchronizer.ledger.tables import answers, changes, operations, rows, runs, scopes, subscriptions


def expire(connection: Connection, now: float) -> Sequence[Subscription]:
    """Delete what has had its time, tombstones apart. Gives the subscriptions that ended."""
    cutoff = now - RETENTION
    connection.execute(delete(scopes).where(scopes.c.used_at < cutoff))
    connection.execute(delete(runs).where(runs.c.began_at < cutoff))
    connection.execute(delete(operations).where(operations.c.ended_at < cutoff))
    connection.execute(delete(changes).where(changes.c.at < cutoff))
    connection.execute(delete(answers).where(answers.c.at < now - 2 * ANSWER_IN_FLIGHT))
    ended = delete(subscriptions).where(subscriptions.c.synced_at < cutoff)
    return connection.execute(ended.returning(subscriptions)).all()


def scope_ids(connection: Connection) -> Sequence[int]:
    return connection.execute(select(scopes.c.id)).scalars().all()


def expire_tombstones(connection: Connection, scope_id: int, now: float) -> None:
    """The horizon moves with them, so that no delta starts from before a removal that it would miss."""
    old = (rows.c.scope == scope_id, rows.c.part.is_(None), rows.c.removed_at < now - RETENTION)
    highest = connection.execute(select(func.max(rows.c.seq)).where(*old)).scalar()
    if highest is not None:
        connection.execute(
            update(scopes).where(scopes.c.id == scope_id, scopes.c.horizon < highest).values(horizon=highest)
        )
        connection.execute(delete(rows).where(*old, rows.c.seq <= highest))


def erase(connection: Connection, by: Literal["account", "sync"], key: str) -> Sequence[Subscription]:
    """Delete all rows, runs and subscriptions of an account or a sync. Gives the subscriptions."""
    ended = connection.execute(
        delete(subscriptions).where(subscriptions.c[by] == key).returning(subscriptions)
    ).all()
    connection.execute(delete(scopes).where(scopes.c[by] == key))
    return ended


def probe(connection: Connection) -> None:
    connection.execute(select(scopes.c.id).limit(1))


def totals(connection: Connection, used_since: float) -> Sequence[Row[Any, Any, Any]]:
    """For each type: its rows, and the oldest last good walk among the scopes still in use."""
    stalest = func.min(case((scopes.c.used_at >= used_since, scopes.c.walked_at)))
    return connection.execute(
        select(scopes.c.type, func.sum(scopes.c.row_count), stalest).group_by(scopes.c.type)
    ).all()
