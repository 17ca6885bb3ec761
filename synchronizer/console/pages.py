"""Signing in, and the overview."""

import ipaddress
import math
from pathlib import Path
from urllib.parse import urlsplit

from starlette.responses import FileResponse, Response

from synchronizer.console import charts
from synchronizer.console.site import Refusal, Visit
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
    syncs = await service.summaries.of_all()
    last_page = math.ceil(len(syncs) / SYNCS_PER_PAGE) or 1
    page = min(visit.number("page") or 1, last_page)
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


def _is_local(address: str) -> bool:
    host = ""
    try:
        host = urlsplit(address).hostname or ""
        return not ipaddress.ip_address(host).is_global
    except ValueError:
        return "." not in host
