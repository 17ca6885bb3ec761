"""What the console shows. These queries only read, and never touch a row."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection, Row, func, select

from synchronizer.ledger.scopes import State
from synchronizer.ledger.subscriptions import Subscription
from synchronizer.ledger.tables import changes, runs, scopes, subscriptions


def syncs(connection: Connection, key: str | None) -> tuple[Sequence[State], Sequence[Subscription]]:
    """The scopes and subscriptions of one sync, or of all. Each scope also has its `last_run`."""
    last_run = select(func.max(runs.c.began_at)).where(runs.c.scope == scopes.c.id, runs.c.completed)
    states = select(scopes, last_run.scalar_subquery().label("last_run")).order_by(scopes.c.used_at)
    subscribed = select(subscriptions).order_by(subscriptions.c.checked_at)
    if key is not None:
        states, subscribed = states.where(scopes.c.sync == key), subscribed.where(subscriptions.c.sync == key)
    return connection.execute(states).all(), connection.execute(subscribed).all()


def first_changes(connection: Connection, keys: Collection[str]) -> dict[str, float]:
    """When each of these syncs had its oldest change on record."""
    query = select(scopes.c.sync, func.min(changes.c.at)).join_from(changes, scopes)
    return dict(connection.execute(query.where(scopes.c.sync.in_(keys)).group_by(scopes.c.sync)).all())


def change_counts(
    connection: Connection, keys: Collection[str], since: float, step: float
) -> Sequence[Row[Any, Any, Any, Any]]:
    """For each sync and each `step` seconds from `since`: its number, the rows changed and those removed."""
    numbered = (
        select(scopes.c.sync, func.floor((changes.c.at - since) / step).label("slot"), changes)
        .join_from(changes, scopes)
        .where(scopes.c.sync.in_(keys), changes.c.at >= since)
        .subquery()
        .c
    )
    query = select(numbered.sync, numbered.slot, func.sum(numbered.changed), func.sum(numbered.removed))
    return connection.execute(query.group_by(numbered.sync, numbered.slot)).all()
