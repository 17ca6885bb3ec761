"""What the console shows. These queries only read, and never touch a row."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, func, select

from synchronizer.ledger import holds
from synchronizer.ledger.holds import Hold
from synchronizer.ledger.scopes import StoredScope
from synchronizer.ledger.subscriptions import Subscription
from synchronizer.ledger.tables import changes, runs, scopes, subscriptions


class Overview(NamedTuple):
    scopes: list[StoredScope]
    subscriptions: list[Subscription]
    last_runs: dict[int, float]
    """By scope id: when Fibery last began a run that it read to the end."""
    holds: dict[int, Hold]
    """By scope id."""


def setups(connection: Connection, key: str | None) -> Overview:
    """Of one setup, or of all."""
    stored = select(scopes).order_by(scopes.c.used_at)
    subscribed = select(subscriptions).order_by(subscriptions.c.checked_at)
    last_runs = select(runs.c.scope, func.max(runs.c.began_at)).where(runs.c.completed).group_by(runs.c.scope)
    if key is not None:
        stored = stored.where(scopes.c.setup == key)
        subscribed = subscribed.where(subscriptions.c.setup == key)
    return Overview(
        [StoredScope(**row._asdict()) for row in connection.execute(stored)],
        [Subscription(**row._asdict()) for row in connection.execute(subscribed)],
        dict(connection.execute(last_runs).all()),
        {hold.scope_id: hold for hold in holds.current(connection)},
    )


def first_changes(connection: Connection, keys: Collection[str]) -> dict[str, float]:
    """When each of these setups had its oldest change on record."""
    query = select(scopes.c.setup, func.min(changes.c.at)).join_from(changes, scopes)
    return dict(connection.execute(query.where(scopes.c.setup.in_(keys)).group_by(scopes.c.setup)).all())


def change_counts(
    connection: Connection, keys: Collection[str], since: float, step: float
) -> Sequence[Row[Any, Any, Any, Any]]:
    """For each setup and each `step` seconds from `since`: its number, the rows changed and those removed."""
    numbered = (
        select(scopes.c.setup, func.floor((changes.c.at - since) / step).label("slot"), changes)
        .join_from(changes, scopes)
        .where(scopes.c.setup.in_(keys), changes.c.at >= since)
        .subquery()
        .c
    )
    query = select(numbered.setup, numbered.slot, func.sum(numbered.changed), func.sum(numbered.removed))
    return connection.execute(query.group_by(numbered.setup, numbered.slot)).all()
