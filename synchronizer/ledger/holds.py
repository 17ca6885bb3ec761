"""Holds: a mass removal waits, since a source may be empty for a moment.

An entity that Fibery removes and later gets again has lost its comments and links. A held row stays
in the ledger as it was, so full runs include it and deltas do not mention it.
"""

from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import Connection, case, exists, func, select, update

from synchronizer.ledger.leases import Lease, renew
from synchronizer.ledger.removals import Missed
from synchronizer.ledger.tables import missing, scopes, syncs

_FEWEST_ROWS = 20
_ALWAYS_OVER = 1000
_UNREADABLE_WAIT = 3600


@dataclass(frozen=True)
class Hold:
    """The held rows of one scope."""

    scope_id: int
    type: str
    rows: int
    until: float
    """When the first of them may be removed."""


def is_mass_removal(missed: Missed) -> bool:
    """Recent removals count too, or frequent walks could empty a type in small steps."""
    gone = missed.new + missed.held + missed.lately
    had = missed.of - missed.due + missed.lately
    return gone > _ALWAYS_OVER or (gone >= _FEWEST_ROWS and gone * 5 > had)


def begin(connection: Connection, lease: Lease, until: float) -> None:
    """Hold the rows that this walk was the first to miss."""
    renew(connection, lease)
    new = (missing.c.scope == lease.scope_id, missing.c.held_until.is_(None))
    connection.execute(update(missing).where(*new).values(held_until=until))


def extend_unread(connection: Connection, lease: Lease, hold_seconds: float) -> None:
    """Rows that are left after the walk that was to end their hold lie in a part that it could not read."""
    renew(connection, lease)
    overdue = (missing.c.scope == lease.scope_id, missing.c.held_until <= lease.began)
    until = lease.clock() + (hold_seconds or _UNREADABLE_WAIT)
    connection.execute(update(missing).where(*overdue).values(held_until=until))


def set_deadline(connection: Connection, scope_ids: Collection[int], until: float) -> None:
    """The first walk to begin after `until` removes those held rows that are still missing."""
    held = (missing.c.scope.in_(scope_ids), missing.c.held_until.is_not(None))
    connection.execute(update(missing).where(*held).values(held_until=until))


def extend(connection: Connection, scope_ids: Collection[int], seconds: float, now: float) -> None:
    """Counts from each row's deadline, or from now if that has passed."""
    held = (missing.c.scope.in_(scope_ids), missing.c.held_until.is_not(None))
    later = case((missing.c.held_until > now, missing.c.held_until), else_=now) + seconds
    connection.execute(update(missing).where(*held).values(held_until=later))


def current(connection: Connection) -> list[Hold]:
    """Without those of a setup that an edit has left behind, which no walk will end."""
    left_behind = exists().where(
        syncs.c.key.in_([scopes.c.sync, scopes.c.setup]),
        syncs.c.replaced | ((syncs.c.setup != scopes.c.setup) & ~syncs.c.shared),
        syncs.c.active_at >= scopes.c.used_at,
    )
    query = (
        select(scopes.c.id, scopes.c.type, func.count(), func.min(missing.c.held_until))
        .join_from(missing, scopes, missing.c.scope == scopes.c.id)
        .where(missing.c.held_until.is_not(None), ~left_behind)
        .group_by(scopes.c.id, scopes.c.type)
    )
    return [Hold(*row) for row in connection.execute(query)]
