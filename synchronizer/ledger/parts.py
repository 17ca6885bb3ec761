"""Parts and their checkpoints.

A checkpoint says that a part's stored rows are current. So it is outdated by the transaction that changes
one of them, and the next one takes effect only when the whole walk has succeeded.
"""

from collections.abc import Collection, Iterable
from typing import Any

from sqlalchemy import Connection

from connectors import Kept, Listed, Skipped, Unreadable
from synchronizer.ledger.leases import Lease, renew
from synchronizer.ledger.sql import plain, update_lines
from synchronizer.ledger.tables import parts

Mark = Listed | Kept | Skipped | Unreadable

_OUTCOMES = {Listed: "listed", Kept: "kept", Unreadable: "unreadable"}
_MOST_REASONS = 5


def checkpoints(connection: Connection, lease: Lease) -> dict[str, Any]:
    query = """
        SELECT name, checkpoint FROM parts
        WHERE scope = ? AND checkpoint IS NOT NULL AND (changed_in IS NULL OR changed_in = ?)
    """
    found = plain(connection, query, (lease.scope_id, lease.walk))
    return {name: lease.box.open(sealed, f"part {name}") for name, sealed in found}


def note_change(connection: Connection, lease: Lease, names: Collection[str]) -> None:
    statement = "UPDATE parts SET changed_in = ? WHERE scope = ? AND name = ? AND changed_in IS NULL"
    plain(connection, statement, [(lease.walk, lease.scope_id, name) for name in names])


def note_lost_row(connection: Connection, lease: Lease, names: Collection[str]) -> None:
    """A row has left these parts. Should it move back, their checkpoints might match again without it."""
    statement = """
        INSERT INTO parts (scope, name, lost_row_in) VALUES (?, ?, ?)
        ON CONFLICT (scope, name) DO UPDATE SET lost_row_in = excluded.lost_row_in
    """
    plain(connection, statement, [(lease.scope_id, name, lease.walk) for name in names])


def distrust_copies(connection: Connection, scope_id: int) -> None:
    """Fibery may hold newer rows than these parts do, so they cannot stand in for the source."""
    update_lines(connection, parts, {"has_copy": None}, scope=scope_id)


def mark(connection: Connection, lease: Lease, marks: Iterable[Mark]) -> None:
    values, skipped = [], []
    for step in marks:
        if isinstance(step, Skipped):
            skipped.append((lease.walk, lease.walk, lease.scope_id, step.part))
            continue
        warning = None if isinstance(step, Unreadable) else step.warning
        said = step.reason if isinstance(step, Unreadable) else step.checkpoint
        pending = None if said is None else lease.box.seal(said, f"part {step.part}")
        sealed_warning = lease.box.seal(warning, f"warning {step.part}") if warning else None
        values.append((lease.scope_id, step.part, lease.walk, _OUTCOMES[type(step)], pending, sealed_warning))
    if values or skipped:
        renew(connection, lease)
    if skipped:
        plain(
            connection,
            "UPDATE parts SET reported_in = ?, skipped_in = ? WHERE scope = ? AND name = ?",
            skipped,
        )
    if values:
        statement = """
            INSERT INTO parts (scope, name, reported_in, outcome, pending, warning) VALUES (?, ?, ?, ?, ?, ?)
            ON CONFLICT (scope, name) DO UPDATE SET reported_in = excluded.reported_in, skipped_in = NULL,
                outcome = excluded.outcome, pending = excluded.pending, warning = excluded.warning
        """
        plain(connection, statement, values)


def any_skipped(connection: Connection, lease: Lease) -> bool:
    query = "SELECT 1 FROM parts WHERE scope = ? AND skipped_in = ? LIMIT 1"
    return plain(connection, query, (lease.scope_id, lease.walk)).first() is not None


def settle(connection: Connection, lease: Lease) -> tuple[list[str], bool]:
    """Put the walk's checkpoints in force. Gives the warnings, and if an unreadable part was never read."""
    scope, walk = lease.scope_id, lease.walk
    plain(connection, "DELETE FROM parts WHERE scope = ? AND coalesce(reported_in, 0) != ?", (scope, walk))
    # What a late walk read may be older than what Fibery holds.
    has_copy = "true" if lease.late_since is None else "has_copy"
    statement = f"""
        UPDATE parts SET checkpoint = pending, pending = NULL, has_copy = {has_copy}, changed_in = NULL
        WHERE scope = ? AND outcome != 'unreadable' AND coalesce(skipped_in, 0) != ?
    """
    plain(connection, statement, (scope, walk))
    # Rows from two readings match no checkpoint. A part that missed a complete walk still owes one.
    outdate = "UPDATE parts SET checkpoint = NULL WHERE scope = ? AND "
    if lease.read_twice:
        plain(connection, outdate + "name = ?", [(scope, name) for name in lease.read_twice])
    outdated = "(lost_row_in = ? OR (? AND outcome = 'unreadable'))"
    plain(connection, outdate + outdated, (scope, walk, lease.plan.complete))
    query = "SELECT name, pending, has_copy FROM parts WHERE scope = ? AND outcome = 'unreadable'"
    unreadable = plain(connection, query, (scope,)).all()
    reasons = [lease.box.open(part.pending, f"part {part.name}") for part in unreadable[:_MOST_REASONS]]
    warned = "SELECT name, warning FROM parts WHERE scope = ? AND warning IS NOT NULL ORDER BY name LIMIT ?"
    for name, sealed in plain(connection, warned, (scope, _MOST_REASONS)):
        reasons.append(lease.box.open(sealed, f"warning {name}"))
    return reasons, any(not part.has_copy for part in unreadable)
