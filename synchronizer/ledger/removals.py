"""Find the rows that a walk missed, and turn them into tombstones.

Both go a window of sequence numbers at a time, so neither memory nor a transaction grows with the scope.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, Select, delete, func, select

from synchronizer.ledger import parts, seen
from synchronizer.ledger.leases import Lease, renew
from synchronizer.ledger.sql import bare, plain
from synchronizer.ledger.tables import changes, missing, rows, scopes

WINDOW = 20_000
_REMOVED_AT_ONCE = 2000


@dataclass(frozen=True)
class Missed:
    """How many rows a walk missed."""

    new: int
    held: int
    """Missed before, and still to wait."""
    due: int
    """Missed throughout their hold."""
    of: int
    """How many rows the last successful walk left."""
    lately: int
    """How many were removed with no hold in the last hold period."""


def mark_missing(connection: Connection, lease: Lease, seqs: Collection[int]) -> None:
    if seqs:
        statement = (
            "INSERT INTO missing (scope, seq, walk) VALUES (?, ?, ?) "
            "ON CONFLICT (scope, seq) DO UPDATE SET walk = excluded.walk"
        )
        plain(connection, statement, [(lease.scope_id, seq, lease.walk) for seq in seqs])


def mark_found(connection: Connection, lease: Lease, seqs: Collection[int]) -> None:
    """These rows exist, so they are neither missing nor held."""
    if seqs and plain(connection, "SELECT 1 FROM missing WHERE scope = ? LIMIT 1", (lease.scope_id,)).first():
        statement = "DELETE FROM missing WHERE scope = ? AND seq = ?"
        plain(connection, statement, [(lease.scope_id, seq) for seq in seqs])


def find_returned(connection: Connection, lease: Lease, after: int) -> int | None:
    """Let go of held rows whose keys the walk saw. Gives where the next window starts, or None."""
    held = select(missing.c.seq).where(
        missing.c.scope == lease.scope_id, missing.c.seq > after, missing.c.walk != lease.walk
    )
    window, unseen = _unseen_of(connection, lease, held.order_by(missing.c.seq))
    mark_found(connection, lease, set(window) - unseen)
    return window[-1] if len(window) == WINDOW else None


def find_missing(connection: Connection, lease: Lease, after: int) -> int | None:
    """Mark the rows that the walk did not see. Gives where the next window starts, or None."""
    stored = select(rows.c.seq).where(
        rows.c.scope == lease.scope_id,
        rows.c.seq > after,
        rows.c.seq <= lease.base,
        rows.c.part.is_not(None),
        rows.c.part.not_in(parts.unlisted(lease)),
    )
    window, unseen = _unseen_of(connection, lease, stored.order_by(rows.c.seq))
    mark_missing(connection, lease, unseen)
    return window[-1] if len(window) == WINDOW else None


def _unseen_of(connection: Connection, lease: Lease, seqs: Select[int]) -> tuple[list[int], set[int]]:
    renew(connection, lease)
    window = [seq for (seq,) in bare(connection.execute(seqs.limit(WINDOW)))]
    unseen = set(window)
    for some in seen.between(connection, lease, window[0], window[-1]) if window else ():
        unseen.difference_update(some)
    return window, unseen


def _due(lease: Lease, hold_seconds: float) -> ColumnElement[bool]:
    """Held rows that this walk may remove."""
    if lease.plan.edited or not hold_seconds:
        return missing.c.held_until.is_not(None)
    return missing.c.held_until <= (lease.began if lease.plan.ends_hold else -math.inf)


def count(connection: Connection, lease: Lease, hold_seconds: float) -> Missed:
    counts = select(
        func.count(), func.count(missing.c.held_until), func.count().filter(_due(lease, hold_seconds))
    ).where(missing.c.scope == lease.scope_id, missing.c.walk == lease.walk)
    total, held, due = connection.execute(counts).one()
    of = connection.execute(select(scopes.c.row_count).where(scopes.c.id == lease.scope_id)).scalar_one()
    lately = select(func.sum(changes.c.removed_unheld)).where(
        changes.c.scope == lease.scope_id, changes.c.at > lease.clock() - hold_seconds
    )
    return Missed(total - held, held - due, due, of, int(connection.execute(lately).scalar() or 0))


def remove_next(connection: Connection, lease: Lease, hold_seconds: float) -> int | None:
    """Remove a few of the missed rows that need not wait. Gives how many, or None when none is left."""
    head = renew(connection, lease)
    ours = (
        missing.c.scope == lease.scope_id,
        missing.c.walk == lease.walk,
        missing.c.held_until.is_(None) | _due(lease, hold_seconds),
    )
    query = select(missing.c.seq).where(*ours).order_by(missing.c.seq).limit(_REMOVED_AT_ONCE)
    seqs = connection.execute(query).scalars().all()
    if not seqs:
        return None
    found = connection.execute(
        select(rows.c.id, rows.c.part)
        .where(rows.c.scope == lease.scope_id, rows.c.seq.between(seqs[0], seqs[-1]), rows.c.seq.in_(seqs))
        .order_by(rows.c.seq)
    ).all()
    if found:
        now = lease.clock()
        plain(
            connection,
            "UPDATE rows SET seq = ?, removed_at = ?, part = NULL, sealed = NULL WHERE scope = ? AND id = ?",
            [(seq, now, lease.scope_id, row.id) for seq, row in enumerate(found, head + 1)],
        )
        parts.note_change(connection, lease, {row.part for row in found})
    connection.execute(delete(missing).where(*ours, missing.c.seq <= seqs[-1]))
    renew(connection, lease, head=head + len(found))
    return len(found)
