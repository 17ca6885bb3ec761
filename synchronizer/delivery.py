"""A run, page by page: wait for a fresh walk, then read from the ledger."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from sqlalchemy import Connection

from connectors import BadReply
from synchronizer.cursors import Cursor, Mode
from synchronizer.failures import presentable
from synchronizer.keys import Unsealable
from synchronizer.ledger import LedgerChanged, Scope, operations, pages, runs, scopes
from synchronizer.ledger.leases import Need
from synchronizer.logs import log
from synchronizer.service import Service
from synchronizer.sessions import Sync

CALL_SECONDS = 18.0


@dataclass(frozen=True)
class Question:
    """What Fibery says about a run, with each of its pages."""

    operation_id: str | None
    asked: float | None
    """`lastSynchronizedAt`."""
    fields_off: Collection[str]


@dataclass(frozen=True)
class Answer:
    items: list[bytes]
    cursor: Cursor
    """As this page leaves it."""
    is_last: bool = False


async def answer(
    service: Service, sync: Sync, scope: Scope, cursor: Cursor | None, question: Question
) -> Answer:
    """The next page. The log of runs is told how it went."""
    logger = service.run_logger
    call = logger.call(sync, scope.type, question.operation_id, question.asked, first_page=cursor is None)
    try:
        if cursor is None:
            await logger.begin(call, sync)
        page = await _answer(service, sync, scope, cursor, question)
        return replace(page, cursor=await logger.advance(call, page.cursor, page.is_last))
    except Exception as caught:
        error = presentable(caught)
        await logger.fail(call, error)
        raise error from None


async def _answer(
    service: Service, sync: Sync, scope: Scope, cursor: Cursor | None, question: Question
) -> Answer:
    operation = service.keys.name("operation", sync.setup, question.operation_id, question.asked)
    try:
        cursor = cursor or await _start(service, sync, scope, operation, question)
        if cursor.after is None:
            need = Need(cursor.epoch, cursor.after_walk, cursor.since)
            shared_by = operation if question.operation_id else None
            stored = await service.walker.ensure(sync, scope, need, shared_by, CALL_SECONDS)
            if stored is None:
                return Answer([], replace(cursor, page=cursor.page + 1))
            cursor = replace(_settle_mode(cursor, stored.lacks_part), requests=stored.walk_requests)
            await service.database.write(runs.begin_pages, stored, cursor.run, service.clock())
        return await _page(service, sync, scope, cursor)
    except Unsealable:
        await service.database.write(scopes.drop, scope)
        raise LedgerChanged from None


async def _start(service: Service, sync: Sync, scope: Scope, operation: str, question: Question) -> Cursor:
    database, now = service.database, service.clock()
    if not question.operation_id:
        operation = await database.read(operations.infer, scope, operation, len(sync.types), now)
    started = await database.write(runs.start, scope, operation, question.asked, question.fields_off, now)
    need, baseline = started.need, started.baseline
    if baseline.why_full:
        log.info("no baseline", sync=sync.name, why=baseline.why_full)
    if baseline.needs_name and scope.type == sync.types[0]:
        log.warning(
            "sync needs a name",
            sync=sync.name,
            account=scope.label,
            advice="Its runs cannot be told from those of another sync of the account, so rows are sent "
            "again. In Fibery, name each sync: give it a value of its own in the filter Sync name.",
        )
    wants_full = baseline.number is None or baseline.owes_full
    mode = _mode(wants_full, started.lacks_part)
    only_sync = bool(sync.name) and question.asked is not None and not baseline.shared
    cursor = Cursor(started.run, need.epoch, need.after_walk, need.since, mode, baseline.number, only_sync)
    return replace(cursor, why_full=baseline.why_full)


def _mode(wants_full: bool, lacks_part: bool) -> Mode:
    return "delta" if not wants_full else "partial" if lacks_part else "full"


def _settle_mode(cursor: Cursor, lacks_part: bool) -> Cursor:
    """Only the walk shows whether a full run is safe, and an empty page may have had to guess."""
    mode = _mode(cursor.mode != "delta", lacks_part)
    if not cursor.page or mode == cursor.mode:
        return replace(cursor, mode=mode)
    if cursor.mode == "partial" and cursor.baseline is not None:
        return cursor
    raise BadReply(
        f"A part of the source became {'unreadable' if lacks_part else 'readable again'} since the "
        "last sync. Nothing was removed. Run the sync again: the next one allows for that."
    )


async def _page(service: Service, sync: Sync, scope: Scope, cursor: Cursor) -> Answer:
    database, size = service.database, service.settings.page_size
    baseline = None if cursor.mode == "full" else cursor.baseline or 0

    def read(connection: Connection) -> tuple[pages.Page, int]:
        stored = scopes.find(connection, scope, cursor.epoch)
        runs.check_open(connection, cursor.run, service.clock())
        page = pages.by_id(connection, stored.box(service.keys), stored, baseline, cursor.after or "", size)
        return page, stored.row_count

    page, row_count = await database.read(read)
    service.metrics.rows_sent.labels(scope.type, "sync").inc(len(page.items))
    cursor = replace(cursor, sent=cursor.sent + len(page.items), removed=cursor.removed + page.removals)
    if page.next_after is not None:
        return Answer(page.items, replace(cursor, page=cursor.page + 1, after=page.next_after))
    # A walk since the first page explains a difference. So does a damaged index, which hides rows.
    if cursor.mode == "full" and cursor.sent != row_count and await database.check_file(urgent=True):
        raise LedgerChanged
    built_on = None if cursor.mode == "full" else cursor.baseline
    await database.write(runs.complete, cursor.run, built_on, cursor.mode == "partial", service.clock())
    await service.subscriptions.renew(sync, cursor.only_sync)
    return Answer(page.items, cursor, is_last=True)
