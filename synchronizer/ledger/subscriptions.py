"""Subscriptions: the syncs that have webhooks on, and when each is to be checked."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, and_, case, delete, func, or_, select, update

from connectors import InvalidRequest
from synchronizer.ledger import baselines, runs, scopes
from synchronizer.ledger.leases import LEASE_SECONDS, LeaseLost
from synchronizer.ledger.scopes import Scope, State
from synchronizer.ledger.sql import upsert
from synchronizer.ledger.tables import hinted, subscriptions

Subscription = Row[Any]
"""A line of the `subscriptions` table."""

MAX_PER_ACCOUNT = 100
_column = subscriptions.c


def find(connection: Connection, subscription_id: str) -> Subscription | None:
    return connection.execute(select(subscriptions).where(_column.id == subscription_id)).first()


def install(
    connection: Connection, wanted_id: str | None, values: Mapping[str, Any], token_for: Callable[[str], str]
) -> str:
    """Keeps the id of a reinstalled subscription, unless someone else may be using it."""
    existing = find(connection, wanted_id) if wanted_id else None
    ours = existing and existing.account == values["account"]
    baselines.void_for_hints(
        connection, values["account"], values["sync"], existing.sync if existing and ours else None
    )
    if existing and (not ours or (existing.shared and existing.selection != values["selection"])):
        existing = wanted_id = None
    if existing and existing.sync != values["sync"]:
        connection.execute(delete(hinted).where(hinted.c.subscription == existing.id))
    if wanted_id is None:
        # Fibery does not say when webhooks go off. Off and on again must not leave two to be watched.
        alike = select(subscriptions).where(
            _column.account == values["account"], _column.sync == values["sync"]
        )
        if existing := connection.execute(alike.limit(1)).first():
            wanted_id, values = existing.id, {**values, "shared": True}
    held = connection.execute(select(func.count()).where(_column.account == values["account"])).scalar_one()
    if not existing and held >= MAX_PER_ACCOUNT:
        raise InvalidRequest(
            f"This account has {MAX_PER_ACCOUNT} webhook subscriptions, which is the limit. Connect a "
            "second account in Fibery, or have the service's operator erase unused syncs in the console."
        )
    subscription_id = wanted_id or secrets.token_hex(16)
    fresh = {
        **values,
        "wake_token": token_for(subscription_id),
        "paused": False,
        "failures": 0,
        "failure": None,
    }
    statement = upsert(connection, subscriptions).values(id=subscription_id, **fresh)
    connection.execute(statement.on_conflict_do_update(index_elements=["id"], set_=fresh))
    return subscription_id


def renew(connection: Connection, values: Mapping[str, Any]) -> None:
    """Fibery has synced. That keeps the subscription alive, and brings it any new credentials."""
    ours = and_(_column.account == values["account"], _column.selection == values["selection"])
    due = (
        case((_column.paused, values["due_at"]), else_=_column.due_at) if values["due_at"] else _column.due_at
    )
    connection.execute(update(subscriptions).where(ours).values({**values, "due_at": due, "paused": False}))


def reschedule(connection: Connection, now: float, interval: float) -> None:
    """The last process may have had a longer interval, or none."""
    waiting = and_(_column.lease_owner.is_(None), _column.failures == 0)
    too_late = or_(_column.due_at.is_(None), _column.due_at > now + interval)
    connection.execute(update(subscriptions).where(waiting, too_late).values(due_at=now))


def _ready(now: float) -> ColumnElement[bool]:
    abandoned = _column.lease_owner.is_not(None)
    return and_(~_column.paused, _column.lease_until <= now, or_(_column.due_at <= now, abandoned))


def ready(connection: Connection, now: float) -> Sequence[Row[Any, Any]]:
    query = select(_column.id, _column.site).where(_ready(now))
    return connection.execute(query.order_by(_column.checked_at)).all()


def claim(connection: Connection, subscription_id: str, now: float) -> Subscription | None:
    """Clearing `due_at` lets a wake during the check be seen at its end."""
    statement = (
        update(subscriptions)
        .where(_column.id == subscription_id, _ready(now))
        .values(
            lease_owner=secrets.token_hex(8), lease_until=now + LEASE_SECONDS, due_at=None, checked_at=now
        )
    )
    return connection.execute(statement.returning(subscriptions)).first()


def hold(connection: Connection, /, claimed: Subscription, now: float, **values: Any) -> None:
    statement = update(subscriptions).where(
        _column.id == claimed.id, _column.lease_owner == claimed.lease_owner
    )
    if not connection.execute(statement.values({"lease_until": now + LEASE_SECONDS, **values})).rowcount:
        raise LeaseLost


def release(
    connection: Connection, claimed: Subscription, due_at: float | None, failure: bytes | None, pause: bool
) -> None:
    hold(
        connection,
        claimed,
        0,
        lease_owner=None,
        lease_until=0,
        due_at=_column.due_at if due_at is None else _no_later_than(due_at),
        failures=_column.failures + 1 if failure else 0,
        failure=failure,
        # Credentials that were replaced during the check have not been refused.
        paused=(_column.sync == claimed.sync) if pause else False,
    )


def wake(connection: Connection, column: str, value: str, at: float, gap: float, resume: bool = False) -> int:
    """Bring the next check forward to `at`, but no nearer than `gap` to the last. Gives how many match."""
    earliest = case((_column.checked_at + gap > at, _column.checked_at + gap), else_=at)
    values = {"due_at": _no_later_than(earliest)} | ({"paused": False} if resume else {})
    return connection.execute(update(subscriptions).where(_column[column] == value).values(values)).rowcount


def _no_later_than(moment: float | ColumnElement[Any]) -> ColumnElement[Any]:
    return case((_column.due_at < moment, _column.due_at), else_=moment)


def open_scope(connection: Connection, claimed: Subscription, scope: Scope, now: float) -> tuple[State, int]:
    """The scope, and the number up to which its hints went out. They start where the last run ended."""
    # Holding the lease first keeps a check from reviving the scope of an account that was just erased.
    hold(connection, claimed, now)
    state = scopes.open_scope(connection, scope, now)
    query = select(hinted.c.seq).where(hinted.c.subscription == claimed.id, hinted.c.scope == state.id)
    seq: int | None = connection.execute(query).scalar()
    return state, runs.delivered(connection, state.id) if seq is None else seq


def advance(connection: Connection, claimed: Subscription, scope_id: int, seq: int, now: float) -> None:
    hold(connection, claimed, now)
    statement = upsert(connection, hinted).values(subscription=claimed.id, scope=scope_id, seq=seq)
    connection.execute(
        statement.on_conflict_do_update(index_elements=["subscription", "scope"], set_={"seq": seq})
    )
