"""A walk's life in the ledger. A scope has one walk at a time, under a lease that each write checks."""

import secrets
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import Connection, delete, update

from connectors import TryLater
from synchronizer.ledger import scopes as scope_queries
from synchronizer.ledger.scopes import Scope, State
from synchronizer.ledger.sql import plain
from synchronizer.ledger.tables import doomed, scopes, seen

LEASE_SECONDS = 10.0
THOROUGH_EVERY = 86400


class LeaseLost(TryLater):
    def __init__(self) -> None:
        super().__init__("Another process took over the reading of the source. Try again.")


@dataclass(frozen=True)
class Need:
    """What a caller will accept: a walk later than `after_walk`, that read nothing before `since`."""

    epoch: str
    after_walk: int
    since: float

    def accepts(self, walk: int, began: float) -> bool:
        return walk > self.after_walk and began >= self.since


@dataclass(frozen=True)
class Lease:
    scope: Scope
    scope_id: int
    owner: str
    clock: Callable[[], float]
    walk: int = 0
    base: int = 0
    """Rows numbered above this were written by this walk."""
    began: float = 0
    thorough: bool = False
    """Checkpoints are ignored."""
    suspected: int | None = None
    """How many rows the previous walk wanted to remove, when this one is to confirm that."""
    position: Any = None
    unsure: Sequence[str] = ()
    """Parts that this walk read in part before it was cut off, and then reads again."""


def hold(connection: Connection, /, lease: Lease, **values: Any) -> int:
    """Renew the lease, lock the scope until the commit, and give its head. Every write starts here."""
    values = {"lease_until": lease.clock() + LEASE_SECONDS, **values}
    columns = ", ".join(f"{name} = ?" for name in values)
    statement = f"UPDATE scopes SET {columns} WHERE id = ? AND lease_owner = ? RETURNING head"
    head: int | None = plain(connection, statement, (*values.values(), lease.scope_id, lease.owner)).scalar()
    if head is None:
        raise LeaseLost
    return head


def acquire(
    connection: Connection, scope: Scope, before: State, need: Need, began: float, clock: Callable[[], float]
) -> Lease | None:
    """Resume the interrupted walk if `need` accepts it, or begin one. None if someone else was quicker."""
    now, owner = clock(), secrets.token_hex(8)
    free = (scopes.c.lease_until <= now) & (scopes.c.walked == before.walked)
    statement = (
        update(scopes)
        .where(scopes.c.key == scope.key, scopes.c.epoch == need.epoch, free)
        .values(lease_owner=owner, lease_until=now + LEASE_SECONDS, failure_pending=False)
    )
    if not connection.execute(statement).rowcount:
        return None
    state = scope_queries.state(connection, scope, need.epoch)
    lease = Lease(scope, state.id, owner, clock)
    if state.walk_state and need.accepts(state.walk, state.walk_began):
        saved = scope.box.open(state.walk_state, "walk")
        return replace(lease, walk=state.walk, base=state.walk_base, began=state.walk_began, **saved)
    thorough = state.thorough_at is None or not -300 < now - state.thorough_at < THOROUGH_EVERY
    return begin(connection, replace(lease, walk=state.walk), began, thorough)


def begin(
    connection: Connection, lease: Lease, began: float, thorough: bool, suspected: int | None = None
) -> Lease:
    walk = lease.walk + 1
    base = hold(connection, lease)
    hold(connection, lease, walk=walk, walk_base=base, walk_began=began, walk_state=None)
    forget_progress(connection, lease)
    return Lease(
        lease.scope, lease.scope_id, lease.owner, lease.clock, walk, base, began, thorough, suspected
    )


def save_position(connection: Connection, lease: Lease, position: Any, read_since: Collection[str]) -> None:
    unsure = sorted({*lease.unsure, *read_since})
    saved = {"thorough": lease.thorough, "suspected": lease.suspected, "position": position, "unsure": unsure}
    hold(connection, lease, walk_state=lease.scope.box.seal(saved, "walk"))


def forget_progress(connection: Connection, lease: Lease) -> None:
    """Keeps only the notes of the lease's own walk, which the next one may reuse."""
    connection.execute(delete(seen).where(seen.c.scope == lease.scope_id, seen.c.walk != lease.walk))
    connection.execute(delete(doomed).where(doomed.c.scope == lease.scope_id))


def release(connection: Connection, lease: Lease, failure: dict[str, Any] | None, resumable: bool) -> None:
    """Give up an unfinished walk."""
    values: dict[str, Any] = {"lease_owner": None, "lease_until": 0}
    if failure:
        values |= {"failure": lease.scope.box.seal(failure, "failure"), "failure_pending": True}
    if not resumable:
        values["walk_state"] = None
    hold(connection, lease, **values)


def take_failure(connection: Connection, scope: Scope, walk: int) -> dict[str, Any] | None:
    """A failure is reported once, by whichever replica is asked next. After that the walk is retried."""
    statement = (
        update(scopes)
        .where(scopes.c.key == scope.key, scopes.c.walk == walk, scopes.c.failure_pending)
        .values(failure_pending=False)
    )
    sealed = connection.execute(statement.returning(scopes.c.failure)).scalar()
    return scope.box.open(sealed, "failure") if sealed else None
