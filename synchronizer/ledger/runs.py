"""Runs: one type of one operation, and the number up to which it delivered everything."""

import secrets
from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import Connection, insert, select

from connectors import InvalidRequest
from synchronizer.ledger import baselines, operations, parts
from synchronizer.ledger.baselines import Baseline
from synchronizer.ledger.leases import Need
from synchronizer.ledger.scopes import LedgerChanged, Scope, StoredScope, open_scope
from synchronizer.ledger.sql import plain, update_lines
from synchronizer.ledger.tables import answers, runs, scopes

MAX_RUN_SECONDS = 86400
ANSWER_IN_FLIGHT = 10 * 60
"""How long after `transform` Fibery may still apply its answer."""
_ADD = insert(runs)


@dataclass(frozen=True)
class Started:
    """A new run: the walk that it waits for, and what it builds on."""

    run: str
    need: Need
    baseline: Baseline
    lacks_part: bool


def start(
    connection: Connection,
    scope: Scope,
    operation: str,
    asked: float | None,
    fields_off: Collection[str],
    now: float,
) -> Started:
    stored = open_scope(connection, scope, now)
    began = operations.record(connection, operation, scope, asked, now)
    run, after_walk = secrets.token_hex(8), stored.walk
    # Without an `operationId`, a retry cannot be told from a new run.
    if not operations.is_inferred(operation):
        # A first page that got `tryLater` is asked for again with no cursor. Its walk carries on.
        query = "SELECT number, after_walk FROM runs WHERE scope = ? AND operation = ? ORDER BY began_at DESC"
        last = plain(connection, f"{query} LIMIT 1", (stored.id, operation)).first()
        if last and last.number is None:
            after_walk = last.after_walk
    line = {"id": run, "scope": stored.id, "operation": operation, "began_at": now, "after_walk": after_walk}
    connection.execute(_ADD, line | {"fields_off": " ".join(sorted(fields_off))})
    operations.review(connection, operation, now)
    baseline = baselines.find(connection, stored, asked, fields_off, now)
    if baseline.number is None and not baseline.copy_is_current:
        parts.distrust_copies(connection, stored.id)
    if baseline.returned:
        update_lines(connection, scopes, {"edited": True}, id=stored.id)
    return Started(run, Need(stored.epoch, after_walk, began), baseline, stored.lacks_part)


def check_open(connection: Connection, run: str, now: float) -> None:
    """A cursor reads stored rows without asking the source, so it must not work for ever."""
    began = plain(connection, "SELECT began_at FROM runs WHERE id = ?", (run,)).scalar()
    if began is None:
        raise LedgerChanged
    if began < now - MAX_RUN_SECONDS:
        raise InvalidRequest("This sync began over a day ago. Nothing was removed. Run the sync again.")


def begin_pages(connection: Connection, stored: StoredScope, run: str, now: float) -> None:
    """Fix the run's number before its first row is read.

    An answer to `transform` that Fibery applies late puts back an older row. Staying at or below
    that answer's head has the next run send the newer row again.
    """
    in_flight = "SELECT min(head) FROM answers WHERE scope = ? AND at > ?"
    oldest = plain(connection, in_flight, (stored.id, now - ANSWER_IN_FLIGHT)).scalar()
    number = stored.head if oldest is None else min(oldest, stored.head)
    plain(connection, "UPDATE runs SET number = ? WHERE id = ? AND number IS NULL", (number, run))


def complete(connection: Connection, run: str, baseline: int | None, owes_full: bool, now: float) -> None:
    statement = "UPDATE runs SET completed = true, owes_full = ? WHERE id = ? RETURNING operation, scope"
    found = plain(connection, statement, (owes_full, run)).first()
    # The ledger was restored, or tombstones expired, while the pages were being read.
    if found is None:
        raise LedgerChanged
    query = "SELECT oldest_baseline FROM scopes WHERE id = ?"
    if baseline is not None and baseline < plain(connection, query, (found.scope,)).scalar_one():
        raise LedgerChanged
    operations.review(connection, found.operation, now)


def note_answer(connection: Connection, stored: StoredScope, now: float) -> None:
    connection.execute(insert(answers).values(scope=stored.id, at=now, head=stored.head))


def delivered(connection: Connection, scope_id: int) -> int:
    """How far the latest completed run got."""
    query = select(runs.c.number).where(runs.c.scope == scope_id, runs.c.completed)
    return connection.execute(query.order_by(runs.c.began_at.desc()).limit(1)).scalar() or 0
