"""What a successful walk leaves in its scope."""

from sqlalchemy import Connection, func, insert, select

from synchronizer.ledger import parts
from synchronizer.ledger.leases import Lease, forget_progress, renew
from synchronizer.ledger.tables import changes, rows, scopes


def finish(connection: Connection, lease: Lease, removed: int, removed_unheld: int) -> None:
    """Record the walk as successful, and free the scope."""
    head, now = renew(connection, lease), lease.clock()
    before = connection.execute(select(scopes).where(scopes.c.id == lease.scope_id)).one()
    row_count = before.row_count
    if head != before.walked_head:
        live = select(func.count()).where(rows.c.scope == lease.scope_id, rows.c.part.is_not(None))
        row_count = connection.execute(live).scalar_one()
        changed = min(head - before.walked_head - removed, row_count)
        connection.execute(
            insert(changes).values(
                scope=lease.scope_id, at=now, changed=changed, removed=removed, removed_unheld=removed_unheld
            )
        )
    asked_all = (
        {}
        if parts.any_skipped(connection, lease)
        else {"asked_all": lease.walk, "asked_all_from": lease.began}
    )
    reasons, lacks_part = parts.settle(connection, lease)
    forget_progress(connection, lease)
    renew(
        connection,
        lease,
        lease_owner=None,
        lease_until=0,
        row_format=lease.scope.row_format,
        edited=before.edited and not lease.plan.edited,
        walk_progress=None,
        failure=None,
        walked=lease.walk,
        walked_head=head,
        walked_from=lease.began,
        walked_at=now,
        complete_walk_at=lease.began if lease.plan.complete else before.complete_walk_at,
        row_count=row_count,
        lacks_part=lacks_part,
        warning=lease.box.seal(reasons, "warning") if reasons else None,
        **asked_all,
    )
