"""Runs: what each was asked, and the number up to which it delivered everything."""

import secrets
from dataclasses import dataclass

from sqlalchemy import Connection, func, insert, select, update

from connectors import InvalidRequest
from synchronizer.ledger import baselines, parts
from synchronizer.ledger.leases import Need
from synchronizer.ledger.scopes import LedgerChanged, Scope, State, open_scope
from synchronizer.ledger.sql import plain, upsert
from synchronizer.ledger.tables import answers, operations, runs, scopes

MAX_RUN_SECONDS = 86400
ANSWER_IN_FLIGHT = 10 * 60
"""How long after `transform` Fibery may still apply its answer."""
_ABANDONED_AFTER = 6 * 3600


@dataclass(frozen=True)
class Started:
    run: str
    need: Need
    baseline: int | None
    has_gaps: bool


def infer_operation(connection: Connection, scope: Scope, alike: str, types: int, now: float) -> str:
    """The operation of a run that Fibery gave no `operationId`. `alike` stands for its sync and time.

    In doubt the run joins the latest one, since a longer operation can only lower a baseline.
    """
    query = (
        select(
            operations.c.key,
            operations.c.ended_at,
            func.count(runs.c.scope.distinct()).filter(runs.c.completed).label("types_done"),
        )
        .join_from(runs, operations, operations.c.key == runs.c.operation)
        .join(scopes, scopes.c.id == runs.c.scope)
        .where(scopes.c.sync == scope.sync, runs.c.operation.startswith(f"{alike}:"))
        .group_by(operations.c.key, operations.c.ended_at)
    )
    if latest := connection.execute(query.order_by(operations.c.ended_at.desc()).limit(1)).first():
        longest_pause = baselines.SKEW if latest.types_done >= types else _ABANDONED_AFTER
        if now - latest.ended_at <= longest_pause:
            return str(latest.key)
    # By the minute, so that types which start together agree without seeing each other's runs.
    return f"{alike}:{now // 60:.0f}"


def start(
    connection: Connection, scope: Scope, operation: str, identified: bool, asked: float | None, now: float
) -> Started:
    """`identified` says that Fibery named the operation, so that a retry can be told from a new run."""
    state = open_scope(connection, scope, now)
    baseline = baselines.find(connection, state, asked, now)
    if baseline is None:
        baselines.void_other_settings(connection, scope, asked, now)
        if not baselines.any_in_force(connection, scopes.c.id == state.id):
            parts.doubt(connection, state.id)

    statement = upsert(connection, operations).values(key=operation, began_at=now, ended_at=now)
    statement = statement.on_conflict_do_update(index_elements=["key"], set_={"ended_at": now})
    began = connection.execute(statement.returning(operations.c.began_at)).scalar_one()
    run, after_walk = secrets.token_hex(8), state.walk
    if identified:
        # A first page that got `tryLater` is asked for again with no cursor. Its walk carries on.
        attempts = select(runs).where(runs.c.scope == state.id, runs.c.operation == operation)
        last = connection.execute(attempts.order_by(runs.c.began_at.desc()).limit(1)).first()
        if last and last.number is None:
            after_walk = last.after_walk
    connection.execute(
        insert(runs).values(
            id=run, scope=state.id, operation=operation, asked=asked, began_at=now, after_walk=after_walk
        )
    )
    return Started(run, Need(state.epoch, after_walk, began), baseline, state.has_gaps)


def check_open(connection: Connection, run: str, now: float) -> None:
    """A cursor reads stored rows without asking the source, so it must not work for ever."""
    began = plain(connection, "SELECT began_at FROM runs WHERE id = ?", (run,)).scalar()
    if began is None:
        raise LedgerChanged
    if began < now - MAX_RUN_SECONDS:
        raise InvalidRequest("This sync began over a day ago. Nothing was removed. Run the sync again.")


def begin_pages(connection: Connection, state: State, run: str, now: float) -> None:
    """Fix the run's number before its first row is read.

    An answer to `transform` that Fibery applies late puts back an older row. Staying at or below
    that answer's head has the next run send the newer row again.
    """
    in_flight = select(func.min(answers.c.head)).where(
        answers.c.scope == state.id, answers.c.at > now - ANSWER_IN_FLIGHT
    )
    oldest = connection.execute(in_flight).scalar()
    number = state.head if oldest is None else min(oldest, state.head)
    connection.execute(update(runs).where(runs.c.id == run, runs.c.number.is_(None)).values(number=number))


def complete(
    connection: Connection, scope: Scope, run: str, baseline: int | None, partial: bool, now: float
) -> None:
    """A partial run could not remove what Fibery should not have, so no later run may build on it."""
    statement = update(runs).where(runs.c.id == run).values(completed=True)
    operation = connection.execute(statement.returning(runs.c.operation)).scalar()
    horizon = connection.execute(select(scopes.c.horizon).where(scopes.c.key == scope.key)).scalar()
    # The ledger was restored, or tombstones expired, while the pages were being read.
    if operation is None or horizon is None or (baseline is not None and baseline < horizon):
        raise LedgerChanged
    connection.execute(update(operations).where(operations.c.key == operation).values(ended_at=now))
    if partial:
        baselines.void(connection, scopes.c.key == scope.key)


def note_answer(connection: Connection, state: State, now: float) -> None:
    connection.execute(insert(answers).values(scope=state.id, at=now, head=state.head))


def delivered(connection: Connection, scope_id: int) -> int:
    """How far the latest completed run got."""
    query = select(runs.c.number).where(runs.c.scope == scope_id, runs.c.completed)
    return connection.execute(query.order_by(runs.c.began_at.desc()).limit(1)).scalar() or 0
