"""Find the rows that a walk missed, and turn them into tombstones.

Both go a window of sequence numbers at a time, so neither memory nor a transaction grows with the scope.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import Connection

from synchronizer.ledger import parts, seen
from synchronizer.ledger.leases import Lease, renew
from synchronizer.ledger.sql import bare, look_up, plain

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
    """How many rows the last successful walk left, less the held ones of parts that this one passed over."""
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
    held = "SELECT seq FROM missing WHERE scope = ? AND seq > ? AND walk != ?"
    window, unseen = _unseen_of(connection, lease, held, (lease.scope_id, after, lease.walk))
    mark_found(connection, lease, set(window) - unseen)
    return window[-1] if len(window) == WINDOW else None


def find_missing(connection: Connection, lease: Lease, after: int) -> int | None:
    """Mark the rows that the walk did not see. Gives where the next window starts, or None."""
    # In a part that was not listed, a row that the walk did not mention still exists.
    stored = """
        SELECT seq FROM rows WHERE scope = ? AND seq > ? AND seq <= ? AND part IS NOT NULL AND part NOT IN (
            SELECT name FROM parts
            WHERE scope = ? AND reported_in = ? AND (outcome != 'listed' OR skipped_in = ?)
        )
    """
    scope, walk = lease.scope_id, lease.walk
    window, unseen = _unseen_of(connection, lease, stored, (scope, after, lease.base, scope, walk, walk))
    mark_missing(connection, lease, unseen)
    return window[-1] if len(window) == WINDOW else None


def _unseen_of(
    connection: Connection, lease: Lease, query: str, values: tuple[int, ...]
) -> tuple[list[int], set[int]]:
    renew(connection, lease)
    window = [seq for (seq,) in bare(plain(connection, f"{query} ORDER BY seq LIMIT {WINDOW}", values))]
    unseen = set(window)
    for some in seen.between(connection, lease, window[0], window[-1]) if window else ():
        unseen.difference_update(some)
    return window, unseen


def _due_by(lease: Lease, hold_seconds: float) -> float:
    """This walk may remove the rows that are held until this time or less."""
    if lease.plan.edited or not hold_seconds:
        return math.inf
    return lease.began if lease.plan.ends_hold else -math.inf


def count(connection: Connection, lease: Lease, hold_seconds: float) -> Missed:
    scope, due_by = lease.scope_id, _due_by(lease, hold_seconds)
    query = """
        SELECT count(*), count(held_until), count(*) FILTER (WHERE held_until <= ?)
        FROM missing WHERE scope = ? AND walk = ?
    """
    total, held, due = plain(connection, query, (due_by, scope, lease.walk)).one()
    of = plain(connection, "SELECT row_count FROM scopes WHERE id = ?", (scope,)).scalar_one()
    query = "SELECT count(*) FROM missing WHERE scope = ? AND walk != ?"
    of -= plain(connection, query, (scope, lease.walk)).scalar_one()
    query = "SELECT sum(removed_unheld) FROM changes WHERE scope = ? AND at > ?"
    lately = plain(connection, query, (scope, lease.clock() - hold_seconds)).scalar()
    return Missed(total - held, held - due, due, of, int(lately or 0))


def remove_next(connection: Connection, lease: Lease, hold_seconds: float) -> int | None:
    """Remove a few of the missed rows that need not wait. Gives how many, or None when none is left."""
    head = renew(connection, lease)
    ours = "FROM missing WHERE scope = ? AND walk = ? AND (held_until IS NULL OR held_until <= ?)"
    values = (lease.scope_id, lease.walk, _due_by(lease, hold_seconds))
    query = f"SELECT seq {ours} ORDER BY seq LIMIT {_REMOVED_AT_ONCE}"
    seqs = plain(connection, query, values).scalars().all()
    if not seqs:
        return None
    found = sorted(look_up(connection, "seq, id, part", lease.scope_id, seqs, by="seq"))
    if found:
        now = lease.clock()
        plain(
            connection,
            "UPDATE rows SET seq = ?, removed_at = ?, part = NULL, sealed = NULL, digest = NULL "
            "WHERE scope = ? AND id = ?",
            [(seq, now, lease.scope_id, row_id) for seq, (_, row_id, _) in enumerate(found, head + 1)],
        )
        parts.note_change(connection, lease, {part for _, _, part in found})
    plain(connection, f"DELETE {ours} AND seq <= ?", (*values, seqs[-1]))
    renew(connection, lease, head=head + len(found))
    return len(found)
