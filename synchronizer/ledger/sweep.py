"""The end of a walk: find the rows that it did not see, and turn them into tombstones.

Both go a window of sequence numbers at a time, so neither memory nor a transaction grows with the scope.
"""

from collections.abc import Collection

from sqlalchemy import Connection, delete, func, insert, select

from synchronizer.ledger import notes, parts
from synchronizer.ledger.leases import Lease, forget_progress, hold
from synchronizer.ledger.sql import bare, plain
from synchronizer.ledger.tables import changes, doomed, rows, scopes

WINDOW = 20_000
_REMOVED_AT_ONCE = 2000


def doom(connection: Connection, lease: Lease, seqs: Collection[int]) -> None:
    if seqs:
        statement = "INSERT INTO doomed (scope, seq) VALUES (?, ?) ON CONFLICT DO NOTHING"
        plain(connection, statement, [(lease.scope_id, seq) for seq in seqs])


def reprieve(connection: Connection, lease: Lease, seqs: Collection[int]) -> None:
    """These rows have turned up after all."""
    if seqs and plain(connection, "SELECT 1 FROM doomed WHERE scope = ? LIMIT 1", (lease.scope_id,)).first():
        statement = "DELETE FROM doomed WHERE scope = ? AND seq = ?"
        plain(connection, statement, [(lease.scope_id, seq) for seq in seqs])


def doom_unseen(connection: Connection, lease: Lease, after: int) -> int | None:
    """Go through the next window. Gives where the one after it starts, or None at the end."""
    hold(connection, lease)
    query = select(rows.c.seq).where(
        rows.c.scope == lease.scope_id,
        rows.c.seq > after,
        rows.c.seq <= lease.base,
        rows.c.part.is_not(None),
        rows.c.part.not_in(parts.protected(lease)),
    )
    window = [seq for (seq,) in bare(connection.execute(query.order_by(rows.c.seq).limit(WINDOW)))]
    if not window:
        return None
    unseen, low, high = set(window), window[0], window[-1]
    for seqs in notes.between(connection, lease, low, high):
        unseen.difference_update(seqs)
    doom(connection, lease, unseen)
    return high if len(window) == WINDOW else None


def stakes(connection: Connection, lease: Lease) -> tuple[int, int]:
    """How many rows would be removed, and how many the last successful walk left."""
    at_stake = connection.execute(select(func.count()).where(doomed.c.scope == lease.scope_id)).scalar_one()
    return at_stake, connection.execute(
        select(scopes.c.row_count).where(scopes.c.id == lease.scope_id)
    ).scalar_one()


def remove_doomed(connection: Connection, lease: Lease) -> int | None:
    """Remove the next few. Gives how many, or None when none is left."""
    head = hold(connection, lease)
    ours = doomed.c.scope == lease.scope_id
    seqs = (
        connection.execute(select(doomed.c.seq).where(ours).order_by(doomed.c.seq).limit(_REMOVED_AT_ONCE))
        .scalars()
        .all()
    )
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
            "UPDATE entries SET seq = ?, removed_at = ?, part = NULL, sealed = NULL "
            "WHERE scope = ? AND id = ?",
            [(seq, now, lease.scope_id, row.id) for seq, row in enumerate(found, head + 1)],
        )
        parts.dirty(connection, lease, {row.part for row in found})
    connection.execute(delete(doomed).where(ours, doomed.c.seq <= seqs[-1]))
    hold(connection, lease, head=head + len(found))
    return len(found)


def finish(connection: Connection, lease: Lease, removed: int) -> None:
    """Record the walk as successful, and free the scope."""
    head, now = hold(connection, lease), lease.clock()
    before = connection.execute(select(scopes).where(scopes.c.id == lease.scope_id)).one()
    row_count = before.row_count
    if head != before.walked_head:
        live = select(func.count()).where(rows.c.scope == lease.scope_id, rows.c.part.is_not(None))
        row_count = connection.execute(live).scalar_one()
        changed = min(head - before.walked_head - removed, row_count)
        connection.execute(
            insert(changes).values(scope=lease.scope_id, at=now, changed=changed, removed=removed)
        )
    reasons, has_gaps = parts.settle(connection, lease)
    forget_progress(connection, lease)
    hold(
        connection,
        lease,
        lease_owner=None,
        lease_until=0,
        walk_state=None,
        failure=None,
        walked=lease.walk,
        walked_head=head,
        walked_from=lease.began,
        walked_at=now,
        thorough_at=lease.began if lease.thorough else before.thorough_at,
        row_count=row_count,
        has_gaps=has_gaps,
        warning=lease.scope.box.seal(reasons, "warning") if reasons else None,
    )
