"""Named syncs, held removals and plain names. Every sync of the first format is an unnamed one."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    # `pg_restore --clean` of a dump in the first format leaves the tables that the dump does not know.
    for table in ("alerts", "alerted", "run_log", "syncs", "missing", "rows"):
        op.execute(f"DROP TABLE IF EXISTS {table}")
    _scopes()
    _rows_and_parts()
    _runs()
    _subscriptions()
    _run_log()
    _alerts()


def _scopes() -> None:
    # A type had a scope for each row format. Only the one used last can be current.
    op.execute(
        "DELETE FROM scopes WHERE EXISTS (SELECT 1 FROM scopes AS later WHERE later.sync = scopes.sync "
        "AND later.type = scopes.type AND (later.used_at, later.id) > (scopes.used_at, scopes.id))"
    )
    op.drop_index("ix_scopes_sync", "scopes")
    _rename(
        "scopes",
        sync="setup",
        horizon="oldest_baseline",
        walk_state="walk_progress",
        thorough_at="complete_walk_at",
        has_gaps="lacks_part",
    )
    _add("scopes", "sync", sa.Text(), "")
    _add("scopes", "row_format", sa.Text(), "")
    _add("scopes", "name", sa.LargeBinary())
    _add("scopes", "edited", sa.Boolean(), sa.false())
    _add("scopes", "value_warnings", sa.LargeBinary())
    _add("scopes", "asked_all", sa.BigInteger(), "0")
    _add("scopes", "asked_all_from", sa.Double(), "0")
    op.execute("UPDATE scopes SET asked_all = walked, asked_all_from = walked_from")
    # A walk that was cut off starts again.
    op.execute("UPDATE scopes SET sync = account, row_format = key, walk_progress = NULL")
    op.create_index("ix_scopes_sync", "scopes", ["sync"])
    op.create_index("ix_scopes_setup", "scopes", ["setup", "type"], unique=True)


def _rows_and_parts() -> None:
    op.drop_index("ix_entries_seq", "entries")
    op.rename_table("entries", "rows")
    if op.get_bind().dialect.name == "postgresql":
        # Both would be in the way of such a restore.
        op.drop_constraint("entries_scope_fkey", "rows")
        op.execute("ALTER INDEX entries_pkey RENAME TO rows_pkey")
    op.create_index(
        "ix_rows_seq", "rows", ["scope", "seq", "part"], postgresql_where=sa.text("seq IS NOT NULL")
    )
    _add("rows", "digest", sa.BigInteger())
    _rename(
        "parts", whole="has_copy", dirtied_by="changed_in", robbed_by="lost_row_in", marked_by="reported_in"
    )
    _add("parts", "skipped_in", sa.BigInteger())
    _add("parts", "warning", sa.LargeBinary())
    op.drop_table("doomed")
    op.create_table(
        "missing",
        sa.Column("scope", sa.Integer(), nullable=False),
        sa.Column("seq", sa.BigInteger(), nullable=False),
        sa.Column("walk", sa.BigInteger(), nullable=False),
        sa.Column("held_until", sa.Double(), nullable=True),
        sa.PrimaryKeyConstraint("scope", "seq"),
    )
    _add("changes", "removed_unheld", sa.BigInteger(), "0")


def _runs() -> None:
    op.create_index("ix_runs_operation", "runs", ["operation"])
    op.execute("DELETE FROM operations WHERE key NOT IN (SELECT operation FROM runs)")
    _add("operations", "sync", sa.Text(), "")
    _add("operations", "setup", sa.Text(), "")
    _add("operations", "asked", sa.Double())
    _add("operations", "finished", sa.Boolean(), sa.false())
    _add("operations", "merged", sa.Boolean(), sa.false())
    _add("operations", "usable", sa.Boolean(), sa.true())
    its_runs = "FROM runs JOIN scopes ON scopes.id = runs.scope WHERE runs.operation = operations.key"
    types_done = f"(SELECT count(DISTINCT runs.scope) {its_runs} AND runs.completed)"
    op.execute(
        f"UPDATE operations SET sync = (SELECT max(scopes.sync) {its_runs}), "
        f"setup = (SELECT max(scopes.setup) {its_runs}), asked = (SELECT max(runs.asked) {its_runs}), "
        f"finished = ({types_done} = (SELECT count(DISTINCT runs.scope) {its_runs})), "
        f"merged = (key LIKE '%:%' AND {types_done} < (SELECT count(*) {its_runs} AND runs.completed)), "
        f"usable = NOT EXISTS (SELECT 1 {its_runs} AND runs.void)"
    )
    op.create_index("ix_operations_sync", "operations", ["sync", "ended_at"])
    op.drop_column("runs", "asked")
    op.drop_column("runs", "void")
    _add("runs", "fields_off", sa.Text(), "")
    _add("runs", "owes_full", sa.Boolean(), sa.false())


def _subscriptions() -> None:
    _rename("subscriptions", sync="setup")
    _add("subscriptions", "sync", sa.Text(), "")
    _add("subscriptions", "previous_setup", sa.Text())
    _add("subscriptions", "suspended", sa.Boolean(), sa.false())
    _add("subscriptions", "subjects", sa.Text(), "")
    _add("subscriptions", "turn", sa.BigInteger(), "0")
    _add("subscriptions", "turn_due_at", sa.Double())
    op.execute("UPDATE subscriptions SET sync = account")


def _run_log() -> None:
    _add("scopes", "walk_rows", sa.BigInteger(), "0")
    _add("scopes", "walk_requests", sa.BigInteger(), "0")
    op.create_table(
        "syncs",
        sa.Column("key", sa.Text(), primary_key=True),
        *_required(sa.Text(), "account", "source", "month"),
        *_required(sa.Boolean(), "named", "shared", "replaced", "may_be_replaced", "webhooks_ended"),
        *_required(sa.Integer(), "runs", "good_run"),
        *_required(sa.Double(), "began_at", "active_at"),
        *_required(sa.BigInteger(), "month_rows"),
        *(sa.Column(name, sa.Text()) for name in ("setup", "unnamed_setup")),
        sa.Column("description", sa.LargeBinary()),
        *(sa.Column(name, sa.Double()) for name in ("asked", "usual_gap", "unknown_at")),
    )
    op.create_index("ix_syncs_account", "syncs", ["account"])
    op.create_table(
        "run_log",
        sa.Column("sync", sa.Text(), sa.ForeignKey("syncs.key", ondelete="CASCADE"), primary_key=True),
        sa.Column("number", sa.Integer(), primary_key=True),
        sa.Column("type", sa.Text(), primary_key=True),
        *_required(sa.Integer(), "types"),
        *_required(sa.Double(), "began_at", "ended_at"),
        *_required(sa.BigInteger(), "sent", "removed", "requests"),
        *_required(sa.Boolean(), "done", "retryable", "walk_failed"),
        *(sa.Column(name, sa.Text()) for name in ("operation", "mode", "why_full")),
        sa.Column("error", sa.LargeBinary()),
    )
    # So that a sync which Fibery has stopped running shows as stale. A restored ledger has no operations.
    began, ended = (
        f"coalesce((SELECT max({column}) FROM operations WHERE setup = scopes.setup), max(used_at))"
        for column in ("began_at", "ended_at")
    )
    op.execute(
        "INSERT INTO syncs (key, setup, unnamed_setup, account, source, began_at, active_at, "
        "named, shared, replaced, may_be_replaced, webhooks_ended, runs, good_run, month, month_rows) "
        f"SELECT setup, setup, setup, max(account), max(source), {began}, {ended}, "
        "false, false, false, false, false, 0, 0, '', 0 FROM scopes GROUP BY setup"
    )
    # Each edit left a setup behind. The first run of the next came with the time of its last.
    op.execute(
        "UPDATE syncs SET may_be_replaced = true WHERE EXISTS (SELECT 1 FROM operations AS later "
        "WHERE later.sync = syncs.account AND later.setup <> syncs.key "
        "AND later.asked BETWEEN syncs.began_at - 330 AND syncs.active_at + 330 "
        "AND later.began_at = (SELECT min(began_at) FROM operations WHERE setup = later.setup))"
    )


def _alerts() -> None:
    op.create_table(
        "alerted",
        sa.Column("sync", sa.Text(), primary_key=True),
        *_required(sa.Text(), "troubles"),
        *_required(sa.Integer(), "changes"),
    )
    op.create_table(
        "alerts",
        sa.Column("sync", sa.Text(), sa.ForeignKey("alerted.sync", ondelete="CASCADE"), primary_key=True),
        sa.Column("number", sa.Integer(), primary_key=True),
        *_required(sa.LargeBinary(), "sealed"),
        *_required(sa.Double(), "raised_at", "due_at"),
        *_required(sa.Integer(), "failures"),
    )


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _rename(table: str, /, **names: str) -> None:
    for old, new in names.items():
        op.execute(f"ALTER TABLE {table} RENAME COLUMN {old} TO {new}")


def _add(table: str, name: str, kind: Any, default: Any = None) -> None:
    """A column with a default is required."""
    op.add_column(table, sa.Column(name, kind, nullable=default is None, server_default=default))
