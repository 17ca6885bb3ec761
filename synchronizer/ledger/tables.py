"""The ledger's tables as the latest migration leaves them. Times are Unix seconds.

`account`, `sync` and `setup` are keyed hashes. A sync is an account and a name, through all its edits;
the unnamed syncs of an account count as one. A setup is a sync with its credentials, types and filter.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    text,
)

metadata = MetaData()

# Pages follow the order of ids, which must not depend on the server's locale.
_RowId = Text().with_variant(Text(collation="C"), "postgresql")


def _required(name: str, kind: Any, **options: Any) -> Column[Any]:
    return Column(name, kind, nullable=False, **options)


def _scope(**options: Any) -> Column[int]:
    return Column("scope", Integer, ForeignKey("scopes.id", ondelete="CASCADE"), nullable=False, **options)


def _unbound_scope() -> Column[int]:
    """For tables that format 1 lacks: a foreign key would stop `pg_restore --clean` of its dumps.

    `scopes.delete_scopes` deletes their lines.
    """
    return Column("scope", Integer, primary_key=True)


# One type of one setup.
scopes = Table(
    "scopes",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("key", Text, unique=True),  # the scope is sealed under a key derived from this
    _required("epoch", Text),  # random: tells this scope from one rebuilt under the same key
    _required("sync", Text, index=True),
    _required("setup", Text),
    _required("account", Text, index=True),
    _required("source", Text),
    _required("type", Text),
    _required("row_format", Text),  # stands for the type's version and fields when it was last walked
    _required("label", LargeBinary),  # sealed: the account's name in Fibery
    Column("name", LargeBinary),  # sealed: the sync's name
    _required("used_at", Double),
    _required("head", BigInteger, default=0),  # the highest sequence number given out
    _required("oldest_baseline", BigInteger, default=0),  # tombstones up to here may have expired
    _required("edited", Boolean, default=False),  # the sync has come back from another setup
    Column("lease_owner", Text),
    _required("lease_until", Double, default=0),
    # The latest walk to begin.
    _required("walk", BigInteger, default=0),
    _required("walk_base", BigInteger, default=0),  # the head when it began
    _required("walk_began", Double, default=0),
    Column("walk_progress", LargeBinary),  # sealed; set while the walk can be resumed
    _required("walk_rows", BigInteger, default=0),  # read so far
    _required("walk_requests", BigInteger, default=0),  # to the source
    Column("failure", LargeBinary),  # sealed
    _required("failure_pending", Boolean, default=False),  # no caller has been told yet
    # The latest walk to succeed.
    _required("walked", BigInteger, default=0),
    _required("walked_head", BigInteger, default=0),
    _required("walked_from", Double, default=0),
    Column("walked_at", Double),
    _required("asked_all", BigInteger, default=0),  # the latest of them that skipped no part
    _required("asked_all_from", Double, default=0),
    Column("complete_walk_at", Double),
    _required("row_count", BigInteger, default=0),
    _required("lacks_part", Boolean, default=False),  # a part can be neither read nor served from here
    Column("warning", LargeBinary),  # sealed: why parts were unreadable
    Column("value_warnings", LargeBinary),  # sealed: which values were cut, damaged or left empty
    Index("ix_scopes_setup", "setup", "type", unique=True),
    sqlite_autoincrement=True,
)

# A tombstone has `removed_at`, and neither part nor content.
rows = Table(
    "rows",
    metadata,
    _unbound_scope(),
    Column("id", _RowId, primary_key=True),
    _required("seq", BigInteger),
    Column("part", Text),
    Column("removed_at", Double),
    Column("sealed", LargeBinary),
    Column("digest", BigInteger),  # keyed, of the latest record that gave this content
    # The condition always holds. It keeps PostgreSQL from using this index to look for an id.
    Index("ix_rows_seq", "scope", "seq", "part", postgresql_where=text("seq IS NOT NULL")),
)

parts = Table(
    "parts",
    metadata,
    _scope(primary_key=True),
    Column("name", Text, primary_key=True),
    Column("checkpoint", LargeBinary),  # sealed
    Column("has_copy", Boolean),  # a successful walk has read all of it
    Column("changed_in", BigInteger),  # an unfinished walk that changed its rows, outdating the checkpoint
    Column("lost_row_in", BigInteger),  # a walk that found one of its rows in another part
    Column("reported_in", BigInteger),  # the walk that said the following of it
    Column("skipped_in", BigInteger),  # a check that did not ask about it
    Column("outcome", Text),
    Column("warning", LargeBinary),  # sealed: what it lacks although it is readable
    Column("pending", LargeBinary),  # sealed: the next checkpoint, or why the part is unreadable
)

# The sequence numbers of the rows that the latest walks saw, packed a batch at a time.
seen = Table(
    "seen",
    metadata,
    _scope(),
    _required("walk", BigInteger),
    Column("digest", LargeBinary),  # of the digests of the batch's records
    _required("low", BigInteger),
    _required("high", BigInteger),
    _required("seqs", LargeBinary),
    Index("ix_seen_digest", "scope", "digest"),
)

# The rows that the current walk has missed, and those whose removal is held.
missing = Table(
    "missing",
    metadata,
    _unbound_scope(),
    Column("seq", BigInteger, primary_key=True),
    _required("walk", BigInteger),  # the latest walk to miss it
    Column("held_until", Double),
)

# One run of all of a sync's types.
operations = Table(
    "operations",
    metadata,
    Column("key", Text, primary_key=True),
    _required("sync", Text),
    _required("setup", Text),
    Column("asked", Double),  # lastSynchronizedAt
    _required("began_at", Double),
    _required("ended_at", Double),
    _required("finished", Boolean, default=False),  # each type that Fibery asked for was read to its end
    _required("merged", Boolean, default=False),  # it has no `operationId`, and may be several
    _required("usable", Boolean, default=True),  # a delta may build on it
    Index("ix_operations_sync", "sync", "ended_at"),
)

# One type of an operation. The documented restore empties this table.
runs = Table(
    "runs",
    metadata,
    Column("id", Text, primary_key=True),
    _scope(index=True),
    _required("operation", Text, index=True),
    _required("began_at", Double),
    _required("after_walk", BigInteger, default=0),  # it answers from a later walk than this
    Column("number", BigInteger),  # every change up to here is in its pages
    _required("completed", Boolean, default=False),
    _required("fields_off", Text, default=""),  # the ids of the fields that Fibery ignored, split by spaces
    _required("owes_full", Boolean, default=False),  # it should have been full, but lacked a part
)

# The head at each answer to `transform`.
answers = Table(
    "answers", metadata, _scope(index=True), _required("at", Double), _required("head", BigInteger)
)

# What each walk changed.
changes = Table(
    "changes",
    metadata,
    _scope(index=True),
    _required("at", Double),
    _required("changed", BigInteger),
    _required("removed", BigInteger),
    _required("removed_unheld", BigInteger, default=0),  # of those, with no hold and not after an edit
)

subscriptions = Table(
    "subscriptions",
    metadata,
    Column("id", Text, primary_key=True),
    _required("account", Text, index=True),
    _required("sync", Text),
    _required("setup", Text),
    Column("previous_setup", Text),  # what it watched before it followed a run
    _required("selection", Text),  # stands for the types and filter alone
    _required("source", Text),
    _required("site", Text),
    _required("wake_token", Text),
    _required("sealed", LargeBinary),  # the account, types and filter
    _required("synced_at", Double),
    Column("due_at", Double),
    _required("checked_at", Double, default=0),
    _required(
        "subjects", Text, default=""
    ),  # keyed hashes of what is to be checked, each with a space after it
    _required("turn", BigInteger, default=0),  # how many regular checks there have been
    Column("turn_due_at", Double),  # when the next is due, however many hints come before
    Column("lease_owner", Text),
    _required("lease_until", Double, default=0),
    _required("shared", Boolean, default=False),  # its id was given out more than once
    _required("paused", Boolean, default=False),
    _required("suspended", Boolean, default=False),  # Fibery stopped running the sync; `sealed` is erased
    _required("failures", Integer, default=0),
    Column("failure", LargeBinary),  # sealed
)

# How far each subscription's hints have got.
hinted = Table(
    "hinted",
    metadata,
    Column("subscription", Text, ForeignKey("subscriptions.id", ondelete="CASCADE"), primary_key=True),
    _scope(primary_key=True),
    _required("seq", BigInteger),
)

# What is shown of each sync that Fibery has run. Delivery reads neither this table nor those below.
syncs = Table(
    "syncs",
    metadata,
    Column("key", Text, primary_key=True),  # a named one's `sync`, and an unnamed one's `setup`
    _required("account", Text, index=True),
    _required("source", Text),
    _required("named", Boolean),
    Column("setup", Text),  # the latest whose settings could be read
    Column("unnamed_setup", Text),  # what that would be with no name, by which a renamed sync is known
    Column("description", LargeBinary),  # sealed: its name, its account's name and its filter
    _required("runs", Integer, default=0),  # the number of the latest
    _required("good_run", Integer, default=0),  # the latest in which every type succeeded
    Column("asked", Double),  # the latest run's lastSynchronizedAt
    _required("began_at", Double),  # of the latest run
    _required("active_at", Double),
    Column("usual_gap", Double),
    _required("shared", Boolean, default=False),  # another sync seems to have its name
    _required("replaced", Boolean, default=False),  # it seems to go on under another key
    _required("may_be_replaced", Boolean, default=False),  # it has, unless Fibery runs it again
    Column("unknown_at", Double),  # it first came with the time of a run that is not on record
    _required("webhooks_ended", Boolean, default=False),  # it was edited while they were suspended
    _required("month", Text, default=""),
    _required("month_rows", BigInteger, default=0),
)

# One type of one of a sync's recent runs.
run_log = Table(
    "run_log",
    metadata,
    Column("sync", Text, ForeignKey("syncs.key", ondelete="CASCADE"), primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("type", Text, primary_key=True),
    _required("types", Integer),  # how many the run has
    Column("operation", Text),  # stands for Fibery's operationId
    _required("began_at", Double),
    _required("ended_at", Double),
    Column("mode", Text),
    Column("why_full", Text),
    _required("sent", BigInteger, default=0),  # removals included
    _required("removed", BigInteger, default=0),
    _required("requests", BigInteger, default=0),
    _required("done", Boolean, default=False),
    Column("error", LargeBinary),  # sealed
    _required("retryable", Boolean, default=False),
    _required("walk_failed", Boolean, default=False),
)

# The troubles of each sync that people were last told of, split by spaces.
alerted = Table(
    "alerted",
    metadata,
    Column("sync", Text, primary_key=True),
    _required("troubles", Text),
    _required("changes", Integer),
)

# The alerts that are still to be posted.
alerts = Table(
    "alerts",
    metadata,
    Column("sync", Text, ForeignKey("alerted.sync", ondelete="CASCADE"), primary_key=True),
    Column("number", Integer, primary_key=True),
    _required("sealed", LargeBinary),
    _required("raised_at", Double),
    _required("due_at", Double),
    _required("failures", Integer, default=0),
)
