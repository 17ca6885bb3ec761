"""Subscriptions: the syncs that have webhooks on, and when each is to be checked."""

import secrets
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Row,
    and_,
    bindparam,
    case,
    delete,
    func,
    or_,
    select,
    update,
)

from connectors import InvalidRequest
from synchronizer.ledger import runs, scopes
from synchronizer.ledger.baselines import RETENTION
from synchronizer.ledger.leases import LEASE_SECONDS, LeaseLost
from synchronizer.ledger.operations import reset
from synchronizer.ledger.scopes import Scope, StoredScope
from synchronizer.ledger.sql import plain, upsert
from synchronizer.ledger.tables import hinted, operations, subscriptions

MAX_PER_ACCOUNT = 100
SUSPENDED_FOR = 400 * 86400
EVERYTHING = "*"
"""The subject of a wake that gives no hint."""
_LONGEST_SUBJECTS = 10_000
_column = subscriptions.c
_NEWEST_FIRST = select(subscriptions).order_by(_column.synced_at.desc())
_OF_SYNC = _NEWEST_FIRST.where(_column.account == bindparam("account"), _column.sync == bindparam("sync"))


@dataclass(frozen=True)
class Watch:
    """What a subscription watches. The `subscriptions` table explains each name."""

    account: str
    sync: str
    setup: str
    selection: str
    source: str
    site: str
    sealed: bytes
    synced_at: float
    due_at: float | None


@dataclass(frozen=True)
class Subscription(Watch):
    """A line of the `subscriptions` table."""

    id: str
    wake_token: str
    previous_setup: str | None
    checked_at: float
    subjects: str
    turn: int
    turn_due_at: float | None
    lease_owner: str | None
    lease_until: float
    shared: bool
    paused: bool
    suspended: bool
    failures: int
    failure: bytes | None

    @property
    def checks_everything(self) -> bool:
        """For a claimed one. A failed check may have missed a turn."""
        return self.failures > 0 or EVERYTHING in self.subjects

    @property
    def is_regular(self) -> bool:
        """For a claimed one: it is not only hints that brought this check on."""
        its_time = self.turn_due_at is not None and self.turn_due_at <= self.checked_at
        return its_time or not self.subjects or self.checks_everything


def find(connection: Connection, subscription_id: str) -> Subscription | None:
    return next(iter(_where(connection, _column.id == subscription_id)), None)


def _where(connection: Connection, *conditions: ColumnElement[bool]) -> list[Subscription]:
    query = _NEWEST_FIRST.where(*conditions)
    return [Subscription(**row._asdict()) for row in connection.execute(query)]


def install(
    connection: Connection, wanted_id: str | None, watch: Watch, token_for: Callable[[str], str]
) -> str:
    """Keeps the id of a reinstalled subscription, unless another sync may be using it."""
    existing = find(connection, wanted_id) if wanted_id else None
    if existing and existing.account != watch.account:
        existing = wanted_id = None
    if existing is None or existing.setup != watch.setup:
        _reset_other_setups(connection, watch, existing)
    if existing and existing.shared and existing.selection != watch.selection:
        existing = wanted_id = None
    # Fibery does not say when webhooks go off. Off and on again must not leave two to be watched.
    if wanted_id is None and (alike := _where(connection, _column.setup == watch.setup)):
        existing = alike[0]
        connection.execute(update(subscriptions).where(_column.id == existing.id).values(shared=True))
    if existing:
        _update(connection, existing, watch, previous_setup=None, failures=0, failure=None)
        return existing.id
    if len(_where(connection, _column.account == watch.account, ~_column.suspended)) >= MAX_PER_ACCOUNT:
        raise InvalidRequest(
            f"This account has {MAX_PER_ACCOUNT} webhook subscriptions, which is the limit. Connect a "
            "second account in Fibery, or have the service's operator erase unused syncs in the console."
        )
    new_id = wanted_id or secrets.token_hex(16)
    statement = upsert(connection, subscriptions).values(
        id=new_id, wake_token=token_for(new_id), **asdict(watch)
    )
    connection.execute(statement.on_conflict_do_nothing())
    return new_id


def renew(connection: Connection, watch: Watch, only_sync: bool) -> list[Subscription]:
    """Fibery has run the sync. Gives its subscriptions as they were before they took the run's setup.

    With `only_sync`, no other sync seems to have its name, so a run with other types or filter is an
    edit. Should that prove wrong, the next run with the previous setup takes the subscription back.
    """
    found = connection.execute(_OF_SYNC, {"account": watch.account, "sync": watch.sync})
    named_alike = [Subscription(**row._asdict()) for row in found]
    ours = (
        [each for each in named_alike if each.selection == watch.selection]
        or [each for each in named_alike if each.previous_setup == watch.setup]
        or (named_alike[:1] if only_sync else [])
    )
    for each in ours:
        if each.setup != watch.setup:
            taken_back = each.previous_setup == watch.setup
            follow(connection, each, watch, previous_setup=None if taken_back else each.setup)
        elif each.paused or each.suspended:
            _update(connection, each, watch)
        else:
            _update(connection, each, replace(watch, due_at=None))
    return ours


def follow(
    connection: Connection, subscription: Subscription, watch: Watch, previous_setup: str | None = None
) -> None:
    """The sync was edited, and Fibery did not install its webhooks again."""
    _reset_other_setups(connection, watch, subscription)
    _update(connection, subscription, watch, previous_setup=previous_setup, failures=0, failure=None)


def _update(connection: Connection, subscription: Subscription, watch: Watch, **more: Any) -> None:
    values = asdict(watch) | {"paused": False, "suspended": False, **more}
    if watch.due_at is None:
        del values["due_at"]
    connection.execute(update(subscriptions).where(_column.id == subscription.id).values(values))


def _reset_other_setups(connection: Connection, watch: Watch, before: Subscription | None) -> None:
    """Hints are about to put this setup's rows into a mirror that another may have filled."""
    others = (operations.c.sync == watch.sync) | (operations.c.setup == (before or watch).setup)
    reset(connection, others & (operations.c.setup != watch.setup))


def any_suspended(connection: Connection, watch: Watch) -> bool:
    """Whether a suspended subscription may be this sync's, from before an edit or a change of its name."""
    query = "SELECT 1 FROM subscriptions WHERE account = ? AND (sync = ? OR selection = ?) AND suspended"
    return bool(plain(connection, query, (watch.account, watch.sync, watch.selection)).first())


def suspend_idle(connection: Connection, now: float) -> list[Subscription]:
    """Stop watching syncs that Fibery no longer runs, and erase their credentials. Gives them as they were.

    Fibery would not install the webhooks again, so the id is kept for the sync's next run.
    """
    connection.execute(delete(subscriptions).where(_column.synced_at < now - SUSPENDED_FOR))
    is_idle = (_column.synced_at < now - RETENTION) & ~_column.suspended
    idle = _where(connection, is_idle)
    erased = {"suspended": True, "sealed": b"", "failures": 0, "failure": None}
    connection.execute(update(subscriptions).where(is_idle).values(erased))
    return idle


def reschedule(connection: Connection, now: float, interval: float) -> None:
    """The last process may have had a longer interval, or none."""
    waiting = and_(_column.lease_owner.is_(None), _column.failures == 0)
    too_late = or_(_column.due_at.is_(None), _column.due_at > now + interval)
    connection.execute(update(subscriptions).where(waiting, too_late).values(due_at=now, turn_due_at=now))


def _ready(now: float | ColumnElement[float]) -> ColumnElement[bool]:
    abandoned = _column.lease_owner.is_not(None)
    return and_(
        ~_column.paused, ~_column.suspended, _column.lease_until <= now, or_(_column.due_at <= now, abandoned)
    )


_READY = select(_column.id, _column.site).where(_ready(bindparam("now"))).order_by(_column.checked_at)


def ready(connection: Connection, now: float) -> Sequence[Row[Any, Any]]:
    return connection.execute(_READY, {"now": now}).all()


def claim(connection: Connection, subscription_id: str, now: float) -> Subscription | None:
    """Clearing `due_at` lets a wake during the check be seen at its end."""
    statement = (
        update(subscriptions)
        .where(_column.id == subscription_id, _ready(now))
        .values(
            lease_owner=secrets.token_hex(8), lease_until=now + LEASE_SECONDS, due_at=None, checked_at=now
        )
    )
    claimed = connection.execute(statement.returning(subscriptions)).first()
    return Subscription(**claimed._asdict()) if claimed else None


def renew_lease(connection: Connection, /, claimed: Subscription, now: float, **values: Any) -> None:
    statement = update(subscriptions).where(
        _column.id == claimed.id, _column.lease_owner == claimed.lease_owner
    )
    if not connection.execute(statement.values({"lease_until": now + LEASE_SECONDS, **values})).rowcount:
        raise LeaseLost


def finish(
    connection: Connection, claimed: Subscription, due_at: float | None, failure: bytes | None, pause: bool
) -> None:
    """The check ran to its end. Subjects are only appended, so those that came meanwhile are the rest."""
    if not claimed.is_regular and not failure and due_at is not None:
        due_at = claimed.turn_due_at or due_at
    subjects = func.substr(_column.subjects, len(claimed.subjects) + 1)
    turn = claimed.turn + claimed.is_regular
    renew_lease(connection, claimed, 0, subjects=subjects, turn=turn, turn_due_at=due_at)
    release(connection, claimed, due_at, failure, pause)


def release(
    connection: Connection, claimed: Subscription, due_at: float | None, failure: bytes | None, pause: bool
) -> None:
    renew_lease(
        connection,
        claimed,
        0,
        lease_owner=None,
        lease_until=0,
        due_at=_column.due_at if due_at is None else _no_later_than(due_at),
        failures=_column.failures + 1 if failure else 0,
        failure=failure,
        # Credentials that were replaced during the check have not been refused.
        paused=(_column.setup == claimed.setup) if pause else False,
    )


def wake(
    connection: Connection,
    column: str,
    value: str,
    at: float,
    gap: float,
    resume: bool,
    subjects: Sequence[str],
) -> int:
    """Bring the next check forward to `at`, but no nearer than `gap` to the last. Gives how many match."""
    earliest = case((_column.checked_at + gap > at, _column.checked_at + gap), else_=at)
    overflows = _column.lease_owner.is_(None) & (func.length(_column.subjects) > _LONGEST_SUBJECTS)
    # The space is added even with no subject, to show that a hint came.
    appended = case((overflows, f"{EVERYTHING} "), else_=_column.subjects + f"{' '.join(subjects)} ")
    values = {"due_at": _no_later_than(earliest), "subjects": appended} | (
        {"paused": False} if resume else {}
    )
    statement = update(subscriptions).where(_column[column] == value, ~_column.suspended)
    return connection.execute(statement.values(values)).rowcount


def source_of(connection: Connection, site: str) -> str | None:
    return connection.execute(select(_column.source).where(_column.site == site).limit(1)).scalar()


def _no_later_than(moment: float | ColumnElement[Any]) -> ColumnElement[Any]:
    return case((_column.due_at < moment, _column.due_at), else_=moment)


def open_scope(
    connection: Connection, claimed: Subscription, scope: Scope, now: float
) -> tuple[StoredScope, int]:
    """The scope, and the number up to which its hints went out. They start where the last run ended."""
    # Renewing the lease first keeps a check from reviving the scope of an account that was just erased.
    renew_lease(connection, claimed, now)
    stored = scopes.open_scope(connection, scope, now)
    query = select(hinted.c.seq).where(hinted.c.subscription == claimed.id, hinted.c.scope == stored.id)
    seq: int | None = connection.execute(query).scalar()
    return stored, runs.delivered(connection, stored.id) if seq is None else seq


def advance(connection: Connection, claimed: Subscription, scope_id: int, seq: int, now: float) -> None:
    renew_lease(connection, claimed, now)
    statement = upsert(connection, hinted).values(subscription=claimed.id, scope=scope_id, seq=seq)
    connection.execute(
        statement.on_conflict_do_update(index_elements=["subscription", "scope"], set_={"seq": seq})
    )
