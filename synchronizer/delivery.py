"""A run, page by page: wait for a fresh walk, then read from the ledger."""

from dataclasses import dataclass, replace

from sqlalchemy import Connection

from connectors import BadReply
from synchronizer.cursors import Cursor, Mode
from synchronizer.keys import Unsealable
from synchronizer.ledger import LedgerChanged, Scope, pages, runs, scopes
from synchronizer.ledger.leases import Need
from synchronizer.ledger.scopes import State
from synchronizer.service import Service
from synchronizer.sessions import Sync

CALL_SECONDS = 18.0


@dataclass(frozen=True)
class Answer:
    items: list[bytes]
    mode: Mode
    next: Cursor | None


async def answer(
    service: Service,
    sync: Sync,
    scope: Scope,
    cursor: Cursor | None,
    operation_id: str | None,
    asked: float | None,
) -> Answer:
    operation = service.keys.name("operation", sync.key, operation_id, asked)
    try:
        cursor = cursor or await _start(service, sync, scope, operation, bool(operation_id), asked)
        if cursor.after is None:
            need = Need(cursor.epoch, cursor.after_walk, cursor.since)
            shared_by = operation if operation_id else None
            state = await service.walker.ensure(sync, scope, need, shared_by, CALL_SECONDS)
            if state is None:
                return Answer([], cursor.mode, replace(cursor, page=cursor.page + 1))
            cursor = _settle_mode(cursor, state)
            await service.database.write(runs.begin_pages, state, cursor.run, service.clock())
        return await _page(service, sync, scope, cursor)
    except Unsealable:
        await service.database.write(scopes.drop, scope)
        raise LedgerChanged from None


async def _start(
    service: Service, sync: Sync, scope: Scope, operation: str, identified: bool, asked: float | None
) -> Cursor:
    database, now = service.database, service.clock()
    if not identified:
        operation = await database.read(runs.infer_operation, scope, operation, len(sync.types), now)
    started = await database.write(runs.start, scope, operation, identified, asked, now)
    need, baseline = started.need, started.baseline
    mode = "delta" if baseline is not None else _mode_without_baseline(started.has_gaps)
    return Cursor(started.run, need.epoch, need.after_walk, need.since, mode, baseline)


def _mode_without_baseline(has_gaps: bool) -> Mode:
    return "partial" if has_gaps else "full"


def _settle_mode(cursor: Cursor, state: State) -> Cursor:
    """Only the walk shows whether a full run is safe, and an empty page may have had to guess."""
    if cursor.mode == "delta":
        return cursor
    mode = _mode_without_baseline(state.has_gaps)
    if cursor.page and mode != cursor.mode:
        raise BadReply(
            f"A part of the source became {'unreadable' if state.has_gaps else 'readable again'} since the "
            "last sync. Nothing was removed. Run the sync again: the next one allows for that."
        )
    return replace(cursor, mode=mode)


async def _page(service: Service, sync: Sync, scope: Scope, cursor: Cursor) -> Answer:
    database = service.database
    baseline = 0 if cursor.mode == "partial" else cursor.baseline

    def read(connection: Connection) -> pages.Page:
        state = scopes.state(connection, scope, cursor.epoch)
        runs.check_open(connection, cursor.run, service.clock())
        return pages.by_id(connection, scope, state, baseline, cursor.after or "", service.settings.page_size)

    page = await database.read(read)
    service.metrics.rows_sent.labels(scope.type, "sync").inc(len(page.items))
    if page.next_after is not None:
        return Answer(page.items, cursor.mode, replace(cursor, page=cursor.page + 1, after=page.next_after))
    await database.write(
        runs.complete, scope, cursor.run, cursor.baseline, cursor.mode == "partial", service.clock()
    )
    await service.subscriptions.renew(sync)
    return Answer(page.items, cursor.mode, None)
