"""How a source asks for a check now: a signed hook, or a link that people open. Neither carries data."""

import orjson
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from connectors import Unauthorized
from synchronizer.keys import same, signature
from synchronizer.ledger import subscriptions
from synchronizer.routes.wire import Json, read_bytes
from synchronizer.service import Service
from synchronizer.webhooks.hints import MAX_AGE, SIGNATURE_HEADER
from synchronizer.webhooks.links import hook_key

LINK_GAP_SECONDS = 10
_MAX_HOOK_BYTES = 64 * 1024
_PAGE = """<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>{title}</title><body style="font:1.1rem system-ui;max-width:30em;margin:15vh auto;padding:1em">
<h1>{title}</h1><p>{text}</p>"""
_PAGE_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
}


async def hook(service: Service, request: Request) -> Response:
    """Answers without calling the source, whose only thread may be waiting for this very answer."""
    site, body = request.path_params["site"], await read_bytes(request, _MAX_HOOK_BYTES)
    if not same(
        request.headers.get(SIGNATURE_HEADER), signature(hook_key(service.keys, site).encode(), body)
    ):
        raise Unauthorized(
            "The hook's signature is wrong. Write the hook file again with this service's secret."
        )
    try:
        event = orjson.loads(body)
        recent = abs(service.clock() - event["sentAt"]) <= MAX_AGE
    except (ValueError, TypeError, LookupError):
        recent = False
    if not recent:
        raise Unauthorized(
            "The hook's `sentAt` is missing or over 15 minutes off. Check both servers' clocks."
        )
    source = await service.database.read(subscriptions.source_of, site)
    connector = next((each for each in service.connectors if each.id == source), None)
    await service.subscriptions.wake("site", site, hint=connector.hint(event) if connector else None)
    return Json({}, status_code=202)


async def link(service: Service, request: Request) -> Response:
    token = request.path_params["token"]
    if token.isalnum() and await service.subscriptions.wake("wake_token", token, gap=LINK_GAP_SECONDS):
        page = _PAGE.format(
            title="Sync requested", text="Recent changes will reach Fibery shortly. You can close this tab."
        )
        return HTMLResponse(page, headers=_PAGE_HEADERS)
    page = _PAGE.format(
        title="This link has ended", text="Switch the sync's webhooks on again in Fibery for a new one."
    )
    return HTMLResponse(page, 404, _PAGE_HEADERS)
