"""What a successful walk leaves in its scope."""

from sqlalchemy import Connection

from synchronizer.ledger import parts, scopes
from synchronizer.ledger.leases import Lease, forget_progress, renew
from synchronizer.ledger.sql import plain


def finish(connection: Connection, lease: Lease, removed: int, removed_unheld: int) -> None:
    """Record the walk as successful, and free the scope."""
    head, now = renew(connection, lease), lease.clock()
    before = scopes.by_id(connection, lease.scope_id)
    row_count = before.row_count
    if head != before.walked_head:
        live = "SELECT count(*) FROM rows WHERE scope = ? AND part IS NOT NULL"
        row_count = plain(connection, live, (lease.scope_id,)).scalar_one()
        changed = min(head - before.walked_head - removed, row_count)
        statement = "INSERT INTO changes (scope, at, changed, removed, removed_unheld) VALUES (?, ?, ?, ?, ?)"
        plain(connection, statement, (lease.scope_id, now, changed, removed, removed_unheld))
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
        # The walk that follows a late one is the first that the edited sync is answered from.
        edited=before.edited and (not lease.plan.edited or lease.late_since is not None),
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
