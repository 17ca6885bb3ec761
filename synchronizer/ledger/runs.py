"""Runs: one type of one operation, and the number up to which it delivered everything."""

import secrets
from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import Connection, func, insert, select, update

from connectors import InvalidRequest
from synchronizer.ledger import baselines, operations, parts
from synchronizer.ledger.baselines import Baseline
from synchronizer.ledger.leases import Need
from synchronizer.ledger.scopes import LedgerChanged, Scope, StoredScope, open_scope
from synchronizer.ledger.sql import plain
from synchronizer.ledger.tables import answers, runs, scopes

MAX_RUN_SECONDS = 86400
ANSWER_IN_FLIGHT = 10 * 60
"""How long after `transform` Fibery may still apply its answer."""


@dataclass(frozen=True)
class Started:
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
        attempts = select(runs).where(runs.c.scope == stored.id, runs.c.operation == operation)
        last = connection.execute(attempts.order_by(runs.c.began_at.desc()).limit(1)).first()
        if last and last.number is None:
            after_walk = last.after_walk
    connection.execute(
        insert(runs).values(
            id=run,
            scope=stored.id,
            operation=operation,
            began_at=now,
            after_walk=after_walk,
            fields_off=" ".join(sorted(fields_off)),
        )
    )
    operations.review(connection, operation, now)
    baseline = baselines.find(connection, stored, asked, fields_off, now)
    if baseline.number is None and not baseline.copy_is_current:
        parts.distrust_copies(connection, stored.id)
    if baseline.returned:
        connection.execute(update(scopes).where(scopes.c.id == stored.id).values(edited=True))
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
    in_flight = select(func.min(answers.c.head)).where(
        answers.c.scope == stored.id, answers.c.at > now - ANSWER_IN_FLIGHT
    )
    oldest = connection.execute(in_flight).scalar()
    number = stored.head if oldest is None else min(oldest, stored.head)
    connection.execute(update(runs).where(runs.c.id == run, runs.c.number.is_(None)).values(number=number))


def complete(connection: Connection, run: str, baseline: int | None, owes_full: bool, now: float) -> None:
    statement = update(runs).where(runs.c.id == run).values(completed=True, owes_full=owes_full)
    found = connection.execute(statement.returning(runs.c.operation, runs.c.scope)).first()
    # The ledger was restored, or tombstones expired, while the pages were being read.
    if found is None:
        raise LedgerChanged
    oldest = connection.execute(select(scopes.c.oldest_baseline).where(scopes.c.id == found.scope))
    if baseline is not None and baseline < oldest.scalar_one():
        raise LedgerChanged
    operations.review(connection, found.operation, now)


def note_answer(connection: Connection, stored: StoredScope, now: float) -> None:
    connection.execute(insert(answers).values(scope=stored.id, at=now, head=stored.head))


def delivered(connection: Connection, scope_id: int) -> int:
    """How far the latest completed run got."""
    query = select(runs.c.number).where(runs.c.scope == scope_id, runs.c.completed)
    return connection.execute(query.order_by(runs.c.began_at.desc()).limit(1)).scalar() or 0
