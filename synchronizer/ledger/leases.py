"""A walk's life in the ledger. A scope has one walk at a time, under a lease that each write checks."""

import secrets
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sqlalchemy import Connection, update

from connectors import Check, TryLater
from synchronizer.keys import Box
from synchronizer.ledger import scopes as scope_queries
from synchronizer.ledger.scopes import Scope, StoredScope
from synchronizer.ledger.sql import plain
from synchronizer.ledger.tables import scopes

LEASE_SECONDS = 10.0
COMPLETE_WALK_EVERY = 86400


class LeaseLost(TryLater):
    def __init__(self) -> None:
        super().__init__("Another process took over the reading of the source. Try again.")


@dataclass(frozen=True)
class Need:
    """What a caller will accept: a walk later than `after_walk`, that read nothing before `since`."""

    epoch: str
    after_walk: int
    since: float
    check: Check | None = None
    """Given by the watcher, which also accepts a walk that skipped parts."""

    def accepts(self, walk: int, began: float) -> bool:
        return walk > self.after_walk and began >= self.since

    def is_met(self, stored: StoredScope) -> bool:
        if self.check:
            return self.accepts(stored.walked, stored.walked_from)
        return self.accepts(stored.asked_all, stored.asked_all_from)


@dataclass(frozen=True)
class Plan:
    """What kind of walk this is. It stays the same when the walk is resumed."""

    daily: bool = False
    """The last complete walk was a day ago."""
    new_format: bool = False
    """The type has changed since its rows were stored."""
    ends_hold: bool = False
    edited: bool = False
    """The sync has come back to this setup, so what has vanished meanwhile is not held."""
    confirms: int | None = None
    """How many rows the walk just before missed, when this one is to confirm that."""

    @property
    def reads_everything(self) -> bool:
        """The connector gets no checkpoint, not even to prove that a part is unchanged."""
        return self.new_format or self.ends_hold or self.confirms is not None

    @property
    def complete(self) -> bool:
        return self.daily or self.reads_everything


@dataclass
class Counts:
    """What a walk has read so far. Each renewal of its lease stores them."""

    rows: int = 0
    requests: int = 0


@dataclass(frozen=True)
class Lease:
    scope: Scope
    scope_id: int
    box: Box = field(repr=False)
    owner: str
    clock: Callable[[], float]
    walk: int = 0
    base: int = 0
    """Rows numbered above this were written by this walk."""
    began: float = 0
    plan: Plan = Plan()
    position: Any = None
    read_twice: Sequence[str] = ()
    """Parts that this walk had begun to read when it was cut off, and then reads again."""
    counts: Counts = field(default_factory=Counts)
    late_since: float | None = None
    """When it was taken up by a later run, for which it is too old. Only its checkpoints serve that run."""


def renew(connection: Connection, /, lease: Lease, **values: Any) -> int:
    """Renew the lease, lock the scope until the commit, and give its head. Every write starts here."""
    counts = {"walk_rows": lease.counts.rows, "walk_requests": lease.counts.requests}
    values = {"lease_until": lease.clock() + LEASE_SECONDS, **counts, **values}
    columns = ", ".join(f"{name} = ?" for name in values)
    statement = f"UPDATE scopes SET {columns} WHERE id = ? AND lease_owner = ? RETURNING head"
    head: int | None = plain(connection, statement, (*values.values(), lease.scope_id, lease.owner)).scalar()
    if head is None:
        raise LeaseLost
    return head


def acquire(
    connection: Connection,
    scope: Scope,
    before: StoredScope,
    need: Need,
    began: float,
    clock: Callable[[], float],
) -> Lease | None:
    """Resume the interrupted walk, or begin one. None if someone else was quicker.

    One that is too old for `need` is finished all the same, as its checkpoints make the next one short.
    Otherwise a source that allows few requests a run would be read from the start for ever.
    """
    now, owner = clock(), secrets.token_hex(8)
    statement = """
        UPDATE scopes SET lease_owner = ?, lease_until = ?, failure_pending = false
        WHERE id = ? AND epoch = ? AND walked = ? AND lease_until <= ?
    """
    values = (owner, now + LEASE_SECONDS, before.id, need.epoch, before.walked, now)
    if not plain(connection, statement, values).rowcount:
        return None
    stored = scope_queries.find(connection, scope, need.epoch)
    lease = Lease(scope, stored.id, stored.box(scope.keys), owner, clock, stored.walk)
    if stored.walk_progress:
        saved = lease.box.open(stored.walk_progress, "walk")
        plan, late = Plan(**saved.pop("plan")), not need.accepts(stored.walk, stored.walk_began)
        # A walk that decides on removals must not rest on old replies.
        too_old = plan.ends_hold or plan.confirms is not None or now - stored.walk_began > COMPLETE_WALK_EVERY
        if saved.pop("row_format") == scope.row_format and not (late and too_old):
            saved["late_since"] = max(now, need.since) if late else None
            saved["counts"] = Counts(stored.walk_rows, stored.walk_requests)
            return replace(lease, base=stored.walk_base, began=stored.walk_began, plan=plan, **saved)
    last, due = stored.complete_walk_at, "SELECT 1 FROM missing WHERE scope = ? AND held_until <= ? LIMIT 1"
    plan = Plan(
        daily=last is None or not -300 < now - last < COMPLETE_WALK_EVERY,
        new_format=stored.row_format != scope.row_format,
        ends_hold=plain(connection, due, (stored.id, began)).first() is not None,
        edited=stored.edited,
    )
    return begin(connection, lease, began, plan)


def begin(connection: Connection, lease: Lease, began: float, plan: Plan) -> Lease:
    """Begin the walk after the lease's own."""
    walk = lease.walk + 1
    base = renew(connection, lease)
    renew(connection, lease, walk=walk, walk_base=base, walk_began=began, walk_progress=None)
    if plan.complete:
        renew(connection, lease, value_warnings=None)
    forget_progress(connection, lease)
    return replace(lease, walk=walk, base=base, began=began, plan=plan, position=None, read_twice=())


def save_position(connection: Connection, lease: Lease, position: Any, read_since: Collection[str]) -> None:
    saved = {
        "row_format": lease.scope.row_format,
        "plan": vars(lease.plan),
        "position": position,
        "read_twice": sorted({*lease.read_twice, *read_since}),
    }
    renew(connection, lease, walk_progress=lease.box.seal(saved, "walk"))


def add_value_warnings(connection: Connection, lease: Lease, sentences: dict[str, str]) -> None:
    """They stay until the next complete walk, since other walks do not look at unchanged rows again."""
    renew(connection, lease)
    sealed = scope_queries.by_id(connection, lease.scope_id).value_warnings
    earlier = lease.box.open(sealed, "values") if sealed else {}
    renew(connection, lease, value_warnings=lease.box.seal(earlier | sentences, "values"))


def forget_progress(connection: Connection, lease: Lease) -> None:
    """Keeps held rows, and what the lease's own walk saw, which the next one may reuse."""
    plain(connection, "DELETE FROM seen WHERE scope = ? AND walk != ?", (lease.scope_id, lease.walk))
    plain(connection, "DELETE FROM missing WHERE scope = ? AND held_until IS NULL", (lease.scope_id,))


def release(connection: Connection, lease: Lease, failure: dict[str, Any] | None, resumable: bool) -> None:
    """Give up an unfinished walk."""
    values: dict[str, Any] = {"lease_owner": None, "lease_until": 0}
    if failure:
        values |= {"failure": lease.box.seal(failure, "failure"), "failure_pending": True}
    if not resumable:
        values["walk_progress"] = None
    renew(connection, lease, **values)


def take_failure(connection: Connection, stored: StoredScope, box: Box) -> dict[str, Any] | None:
    """A failure is reported once, by whichever replica is asked next. After that the walk is retried."""
    statement = (
        update(scopes)
        .where(scopes.c.id == stored.id, scopes.c.walk == stored.walk, scopes.c.failure_pending)
        .values(failure_pending=False)
    )
    sealed = connection.execute(statement.returning(scopes.c.failure)).scalar()
    return box.open(sealed, "failure") if sealed else None
