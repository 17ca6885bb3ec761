"""A sync's page, and what its buttons do."""

from starlette.responses import Response

from synchronizer.console import charts
from synchronizer.console.site import Refusal, Visit
from synchronizer.ledger import holds, operations
from synchronizer.logs import log
from synchronizer.status.summary import SyncSummary

_DAY = 86400


async def details(visit: Visit) -> Response:
    sync, database, now = await _sync(visit), visit.service.database, visit.service.clock()
    recent = await database.read(charts.recent, [sync.key], now)
    month = await database.read(charts.over, [sync.key], charts.DAYS, now)
    return visit.render(
        "sync.html",
        sync=sync,
        charts=[recent[sync.key], month[sync.key]],
        asked_at=visit.number("asked") / 1000,
        resent_at=visit.number("resent") / 1000,
    )


async def check_now(visit: Visit) -> Response:
    sync, now = await _sync(visit), visit.service.clock()
    if not await visit.service.subscriptions.wake(sync.stored_by, sync.key, resume=True):
        raise Refusal(
            409,
            "This sync cannot be checked from here",
            "The service keeps credentials only for syncs with webhooks on. Run the sync in Fibery, "
            "or switch its webhooks on there.",
        )
    return _back(visit, sync, asked=int(now * 1000))


async def remove_now(visit: Visit) -> Response:
    """The next walk still has to miss the rows, so any that have come back are kept."""
    sync, service = await _holding(visit), visit.service
    if visit.form.get("held", str(sync.held)) != str(sync.held):
        raise Refusal(
            409, "Nothing was removed", "The number of held rows has changed. Look at the sync again."
        )
    await service.database.write(holds.set_deadline, sync.scope_ids, service.clock())
    await service.subscriptions.wake(sync.stored_by, sync.key)
    log.warning("hold ended in the console", sync=sync.name, source=sync.source, rows=sync.held)
    return _back(visit, sync)


async def hold_another_day(visit: Visit) -> Response:
    sync, service = await _holding(visit), visit.service
    await service.database.write(holds.extend, sync.scope_ids, _DAY, service.clock())
    log.info("hold extended in the console", sync=sync.name, source=sync.source, rows=sync.held)
    return _back(visit, sync)


async def send_everything_again(visit: Visit) -> Response:
    sync, now = await _sync(visit), visit.service.clock()
    await visit.service.database.write(operations.force_full, sync.stored_by, sync.key)
    log.info("full run asked for in the console", sync=sync.name, source=sync.source)
    return _back(visit, sync, resent=int(now * 1000))


async def confirm_erasure(visit: Visit) -> Response:
    return visit.render("erase.html", sync=await _sync(visit))


async def erase(visit: Visit) -> Response:
    sync = await _sync(visit)
    await visit.service.subscriptions.erase(sync.stored_by, sync.key)
    log.info("sync erased in the console", sync=sync.name, source=sync.source)
    return visit.redirect(erased=1)


async def _sync(visit: Visit) -> SyncSummary:
    key = visit.request.path_params["key"]
    if key.isalnum() and (found := await visit.service.summaries.of(key)):
        return found
    raise Refusal(
        404, "No such sync", "It was renamed or erased, or has expired. It returns when Fibery runs it again."
    )


async def _holding(visit: Visit) -> SyncSummary:
    if not (sync := await _sync(visit)).held:
        raise Refusal(409, "No removal is held", "The rows have come back, or have been removed meanwhile.")
    return sync


def _back(visit: Visit, sync: SyncSummary, **query: object) -> Response:
    return visit.redirect(f"/syncs/{sync.key}", **query)
