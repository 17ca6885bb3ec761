"""Parts and their checkpoints.

A checkpoint says that a part's stored rows are current. So it is outdated by the transaction that changes
one of them, and the next one takes effect only when the whole walk has succeeded.
"""

from collections.abc import Collection, Iterable
from typing import Any

from sqlalchemy import Connection, Select, delete, or_, select, update

from connectors import Kept, Listed, Skipped, Unreadable
from synchronizer.ledger.leases import Lease, renew
from synchronizer.ledger.sql import plain, upsert
from synchronizer.ledger.tables import parts

Mark = Listed | Kept | Skipped | Unreadable

_OUTCOMES = {Listed: "listed", Kept: "kept", Unreadable: "unreadable"}
_MOST_REASONS = 5


def checkpoints(connection: Connection, lease: Lease) -> dict[str, Any]:
    query = select(parts.c.name, parts.c.checkpoint).where(
        parts.c.scope == lease.scope_id,
        parts.c.checkpoint.is_not(None),
        or_(parts.c.changed_in.is_(None), parts.c.changed_in == lease.walk),
    )
    return {name: lease.box.open(sealed, f"part {name}") for name, sealed in connection.execute(query)}


def note_change(connection: Connection, lease: Lease, names: Collection[str]) -> None:
    statement = "UPDATE parts SET changed_in = ? WHERE scope = ? AND name = ? AND changed_in IS NULL"
    plain(connection, statement, [(lease.walk, lease.scope_id, name) for name in names])


def note_lost_row(connection: Connection, lease: Lease, names: Collection[str]) -> None:
    """A row has left these parts. Should it move back, their checkpoints might match again without it."""
    statement = upsert(connection, parts).on_conflict_do_update(
        index_elements=["scope", "name"], set_={"lost_row_in": lease.walk}
    )
    connection.execute(
        statement, [{"scope": lease.scope_id, "name": name, "lost_row_in": lease.walk} for name in names]
    )


def distrust_copies(connection: Connection, scope_id: int) -> None:
    """Fibery may hold newer rows than these parts do, so they cannot stand in for the source."""
    connection.execute(update(parts).where(parts.c.scope == scope_id).values(has_copy=None))


def mark(connection: Connection, lease: Lease, marks: Iterable[Mark]) -> None:
    values, skipped = [], []
    for step in marks:
        if isinstance(step, Skipped):
            skipped.append((lease.walk, lease.walk, lease.scope_id, step.part))
            continue
        warning = None if isinstance(step, Unreadable) else step.warning
        said = step.reason if isinstance(step, Unreadable) else step.checkpoint
        values.append(
            {
                "scope": lease.scope_id,
                "name": step.part,
                "reported_in": lease.walk,
                "outcome": _OUTCOMES[type(step)],
                "pending": None if said is None else lease.box.seal(said, f"part {step.part}"),
                "warning": lease.box.seal(warning, f"warning {step.part}") if warning else None,
                "skipped_in": None,
            }
        )
    if values or skipped:
        renew(connection, lease)
    if skipped:
        plain(
            connection,
            "UPDATE parts SET reported_in = ?, skipped_in = ? WHERE scope = ? AND name = ?",
            skipped,
        )
    if values:
        statement = upsert(connection, parts)
        latest = {
            name: statement.excluded[name]
            for name in ("reported_in", "skipped_in", "outcome", "pending", "warning")
        }
        connection.execute(
            statement.on_conflict_do_update(index_elements=["scope", "name"], set_=latest), values
        )


def unlisted(lease: Lease) -> Select[str]:
    """The parts in which a row that the walk did not mention still exists."""
    return select(parts.c.name).where(
        parts.c.scope == lease.scope_id,
        parts.c.reported_in == lease.walk,
        (parts.c.outcome != "listed") | (parts.c.skipped_in == lease.walk),
    )


def any_skipped(connection: Connection, lease: Lease) -> bool:
    query = select(parts.c.name).where(parts.c.scope == lease.scope_id, parts.c.skipped_in == lease.walk)
    return connection.execute(query.limit(1)).first() is not None


def settle(connection: Connection, lease: Lease) -> tuple[list[str], bool]:
    """Put the walk's checkpoints in force. Gives the warnings, and if an unreadable part was never read."""
    ours = parts.c.scope == lease.scope_id
    # What a late walk read may be older than what Fibery holds.
    has_copy = True if lease.late_since is None else parts.c.has_copy
    connection.execute(delete(parts).where(ours, parts.c.reported_in.is_distinct_from(lease.walk)))
    connection.execute(
        update(parts)
        .where(ours, parts.c.outcome != "unreadable", parts.c.skipped_in.is_distinct_from(lease.walk))
        .values(checkpoint=parts.c.pending, pending=None, has_copy=has_copy, changed_in=None)
    )
    # Rows from two readings match no checkpoint. A part that missed a complete walk still owes one.
    is_unreadable = parts.c.outcome == "unreadable"
    outdated = or_(parts.c.name.in_(lease.read_twice), parts.c.lost_row_in == lease.walk)
    if lease.plan.complete:
        outdated |= is_unreadable
    connection.execute(update(parts).where(ours, outdated).values(checkpoint=None))
    unreadable = connection.execute(select(parts).where(ours, is_unreadable)).all()
    reasons = [lease.box.open(part.pending, f"part {part.name}") for part in unreadable[:_MOST_REASONS]]
    warned = select(parts.c.name, parts.c.warning).where(ours, parts.c.warning.is_not(None))
    for name, sealed in connection.execute(warned.order_by(parts.c.name).limit(_MOST_REASONS)):
        reasons.append(lease.box.open(sealed, f"warning {name}"))
    return reasons, any(not part.has_copy for part in unreadable)
