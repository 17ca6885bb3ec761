"""The operator's pages."""

import ipaddress
import math
import re
from pathlib import Path
from urllib.parse import urlsplit

from starlette.responses import FileResponse, Response

from synchronizer.console import charts
from synchronizer.console.site import Refusal, Visit
from synchronizer.console.summaries import SyncSummary, summarize
from synchronizer.logs import log

SYNCS_PER_PAGE = 25
_STATIC = {"console.css": "text/css", "console.js": "text/javascript"}


async def static(visit: Visit) -> Response:
    name = visit.request.path_params["name"]
    if name not in _STATIC:
        raise Refusal(404, "No such file", "Check the address.")
    path = Path(__file__).with_name("static") / name
    return FileResponse(path, media_type=_STATIC[name], headers={"Cache-Control": "max-age=300"})


async def sign_in_form(visit: Visit) -> Response:
    return visit.redirect()


async def sign_in(visit: Visit) -> Response:
    if not await visit.access.accepts_token(visit.form.get("token", "").strip()):
        log.warning("console sign-in refused")
        return visit.render("sign_in.html", 403, wrong=True)
    response = visit.redirect()
    visit.access.start_session(response)
    return response


async def sign_out(visit: Visit) -> Response:
    response = visit.redirect()
    visit.access.end_session(response)
    return response


async def overview(visit: Visit) -> Response:
    service, query = visit.service, visit.request.query_params
    syncs = await summarize(service)
    last_page = math.ceil(len(syncs) / SYNCS_PER_PAGE) or 1
    page = min(_number(visit, "page") or 1, last_page)
    shown = syncs[(page - 1) * SYNCS_PER_PAGE : page * SYNCS_PER_PAGE]
    address = service.settings.public_url or str(visit.request.base_url).rstrip("/")
    return visit.render(
        "overview.html",
        syncs=syncs,
        shown=shown,
        charts=await service.database.read(charts.recent, [sync.key for sync in shown], service.clock()),
        page=page,
        last_page=last_page,
        erased="erased" in query,
        address=address,
        address_is_local=_is_local(address),
    )


async def sync(visit: Visit) -> Response:
    found, database, now = await _sync(visit), visit.service.database, visit.service.clock()
    recent = await database.read(charts.recent, [found.key], now)
    month = await database.read(charts.over, [found.key], charts.DAYS, now)
    return visit.render(
        "sync.html",
        sync=found,
        charts=[recent[found.key], month[found.key]],
        asked_at=_number(visit, "asked") / 1000,
    )


async def check_now(visit: Visit) -> Response:
    key, now = (await _sync(visit)).key, visit.service.clock()
    if not await visit.service.subscriptions.wake("setup", key, resume=True):
        raise Refusal(
            409,
            "This sync cannot be checked from here",
            "The service keeps credentials only for syncs with webhooks on. Run the sync in Fibery, "
            "or switch its webhooks on there.",
        )
    return visit.redirect(f"/syncs/{key}", asked=int(now * 1000))


async def confirm_erasure(visit: Visit) -> Response:
    return visit.render("erase.html", sync=await _sync(visit))


async def erase(visit: Visit) -> Response:
    found = await _sync(visit)
    await visit.service.subscriptions.erase("setup", found.key)
    log.info("sync erased in the console", source=found.source, sync=found.key[:8])
    return visit.redirect(erased=1)


async def _sync(visit: Visit) -> SyncSummary:
    key = visit.request.path_params["key"]
    if key.isalnum() and (found := await summarize(visit.service, key)):
        return found[0]
    raise Refusal(404, "No such sync", "It was erased or has expired. It returns when Fibery runs it again.")


def _number(visit: Visit, name: str) -> int:
    text = visit.request.query_params.get(name, "")
    return int(text) if re.fullmatch(r"[0-9]{1,15}", text) else 0


def _is_local(address: str) -> bool:
    host = ""
    try:
        host = urlsplit(address).hostname or ""
        return not ipaddress.ip_address(host).is_global
    except ValueError:
        return "." not in host
