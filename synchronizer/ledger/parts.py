"""Parts and their checkpoints.

A checkpoint vouches for a part's stored rows. So it is outdated by the transaction that changes
one of them, and the next one takes effect only when the whole walk has succeeded.
"""

from collections.abc import Collection, Iterable
from typing import Any

from sqlalchemy import Connection, Select, delete, or_, select, update

from connectors import Kept, Listed, Unreadable
from synchronizer.ledger.leases import Lease, hold
from synchronizer.ledger.sql import plain, upsert
from synchronizer.ledger.tables import parts

Mark = Listed | Kept | Unreadable

_OUTCOMES = {Listed: "listed", Kept: "kept", Unreadable: "unreadable"}
_MOST_REASONS = 5


def checkpoints(connection: Connection, lease: Lease) -> dict[str, Any]:
    query = select(parts.c.name, parts.c.checkpoint).where(
        parts.c.scope == lease.scope_id,
        parts.c.checkpoint.is_not(None),
        or_(parts.c.dirtied_by.is_(None), parts.c.dirtied_by == lease.walk),
    )
    return {name: lease.scope.box.open(sealed, f"part {name}") for name, sealed in connection.execute(query)}


def dirty(connection: Connection, lease: Lease, names: Collection[str]) -> None:
    statement = "UPDATE parts SET dirtied_by = ? WHERE scope = ? AND name = ? AND dirtied_by IS NULL"
    plain(connection, statement, [(lease.walk, lease.scope_id, name) for name in names])


def rob(connection: Connection, lease: Lease, names: Collection[str]) -> None:
    """A row has left these parts. Should it move back, their checkpoints might match again without it."""
    statement = upsert(connection, parts).on_conflict_do_update(
        index_elements=["scope", "name"], set_={"robbed_by": lease.walk}
    )
    connection.execute(
        statement, [{"scope": lease.scope_id, "name": name, "robbed_by": lease.walk} for name in names]
    )


def doubt(connection: Connection, scope_id: int) -> None:
    """Fibery may hold newer rows than these parts do, so they cannot stand in for the source."""
    connection.execute(update(parts).where(parts.c.scope == scope_id).values(whole=None))


def mark(connection: Connection, lease: Lease, marks: Iterable[Mark]) -> None:
    values = []
    for step in marks:
        said = step.reason if isinstance(step, Unreadable) else step.checkpoint
        values.append(
            {
                "scope": lease.scope_id,
                "name": step.part,
                "marked_by": lease.walk,
                "outcome": _OUTCOMES[type(step)],
                "pending": None if said is None else lease.scope.box.seal(said, f"part {step.part}"),
            }
        )
    if values:
        hold(connection, lease)
        statement = upsert(connection, parts)
        latest = {name: statement.excluded[name] for name in ("marked_by", "outcome", "pending")}
        connection.execute(
            statement.on_conflict_do_update(index_elements=["scope", "name"], set_=latest), values
        )


def protected(lease: Lease) -> Select[str]:
    """The parts in which a row that the walk did not mention still exists."""
    return select(parts.c.name).where(
        parts.c.scope == lease.scope_id, parts.c.marked_by == lease.walk, parts.c.outcome != "listed"
    )


def settle(connection: Connection, lease: Lease) -> tuple[list[str], bool]:
    """Put the walk's checkpoints in force. Gives why parts are unreadable, and if one was never read."""
    ours = parts.c.scope == lease.scope_id
    connection.execute(delete(parts).where(ours, parts.c.marked_by.is_distinct_from(lease.walk)))
    connection.execute(
        update(parts)
        .where(ours, parts.c.outcome != "unreadable")
        .values(checkpoint=parts.c.pending, pending=None, whole=True, dirtied_by=None)
    )
    # Rows from two readings match no checkpoint. A part that missed its daily walk still owes one.
    is_unreadable = parts.c.outcome == "unreadable"
    outdated = or_(parts.c.name.in_(lease.unsure), parts.c.robbed_by == lease.walk)
    if lease.thorough:
        outdated |= is_unreadable
    connection.execute(update(parts).where(ours, outdated).values(checkpoint=None))
    unreadable = connection.execute(select(parts).where(ours, is_unreadable)).all()
    reasons = [lease.scope.box.open(part.pending, f"part {part.name}") for part in unreadable[:_MOST_REASONS]]
    return reasons, any(not part.whole for part in unreadable)
