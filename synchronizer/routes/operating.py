"""Health, status and metrics."""

import base64
from contextlib import suppress
from itertools import product

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.requests import Request
from starlette.responses import Response

from connectors import NotFound, TryLater, Unauthorized
from synchronizer.guesses import address
from synchronizer.keys import same
from synchronizer.ledger import holds, upkeep
from synchronizer.routes.wire import Json
from synchronizer.service import Service
from synchronizer.status.report import report
from synchronizer.status.summary import TROUBLES

_IN_USE = 2 * 86400


async def healthz(service: Service, request: Request) -> Response:
    return Json({"status": "ok"})


async def readyz(service: Service, request: Request) -> Response:
    await service.database.read(upkeep.probe)
    return Json({"status": "ok"})


def admin_token(service: Service) -> str:
    if not service.settings.admin_token:
        raise NotFound("This page is closed. Set CONNECTORS_ADMIN_TOKEN and restart the service to open it.")
    return service.settings.admin_token.get_secret_value()


def presented_token(request: Request) -> str | None:
    """From `Authorization`: a bearer token, or the password of basic authentication."""
    scheme, _, credentials = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            return base64.b64decode(credentials).decode().partition(":")[2]
    return credentials.strip() if scheme.lower() == "bearer" else None


async def is_admin_token(service: Service, request: Request, given: str | None) -> bool:
    """Answers slowly where many wrong tokens have come from."""
    right = same(given, admin_token(service))
    if given:
        caller = service.keys.name("caller", address(request), request.headers.get("User-Agent"))
        await service.token_guesses.take_turn(request, caller, right)
    return right


async def _require_admin(service: Service, request: Request) -> None:
    if not await is_admin_token(service, request, presented_token(request)):
        raise Unauthorized("The admin token is missing or wrong. Send it as `Authorization: Bearer TOKEN`.")


async def status(service: Service, request: Request) -> Response:
    await _require_admin(service, request)
    syncs = list(map(report, await service.summaries.of_all()))
    return Json({"syncs": syncs}, headers={"Cache-Control": "no-store"})


async def metrics(service: Service, request: Request) -> Response:
    await _require_admin(service, request)
    gauges, now = service.metrics, service.clock()
    syncs = None
    # The counters matter most while the ledger is away.
    with suppress(TryLater):
        totals = await service.database.read(upkeep.totals, now - _IN_USE)
        gauges.rows.clear()
        gauges.walk_age.clear()
        for type_id, row_count, stalest in totals:
            gauges.rows.labels(type_id).set(row_count)
            if stalest is not None:
                gauges.walk_age.labels(type_id).set(now - stalest)
        held = await service.database.read(holds.current)
        gauges.held.clear()
        gauges.held_until.clear()
        for type_id, *_ in totals:
            gauges.held.labels(type_id).set(sum(hold.rows for hold in held if hold.type == type_id))
        for hold in sorted(held, key=lambda hold: -hold.until):
            gauges.held_until.labels(hold.type).set(hold.until)
        syncs = await service.summaries.of_all()
    # Prometheus's rules take the absence of this gauge for a ledger that is away.
    gauges.troubled.clear()
    if syncs is not None:
        for source, trouble in product({each.id for each in service.connectors}, TROUBLES):
            count = sum(sync.source == source and trouble in sync.troubles for sync in syncs)
            gauges.troubled.labels(source, trouble).set(count)
    return Response(generate_latest(gauges.registry), media_type=CONTENT_TYPE_LATEST)
