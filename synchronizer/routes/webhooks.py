"""Fibery's three webhook routes."""

from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from connectors import InvalidRequest
from synchronizer.keys import Unsealable
from synchronizer.ledger import LedgerChanged, pages, runs, scopes, subscriptions
from synchronizer.routes.apps import App
from synchronizer.routes.wire import Json, Object, SyncBody, read_body, read_bytes, spliced
from synchronizer.service import Service
from synchronizer.sessions import Sync
from synchronizer.webhooks.hints import SIGNATURE_HEADER, Hint, serialised


class InstallBody(SyncBody):
    webhook: Object


async def install(app: App, request: Request) -> Response:
    body = await read_body(request, InstallBody)
    with app.sync(body) as sync:
        if not sync.types:
            raise InvalidRequest("The request names no types. Select at least one in the sync's settings.")
        app.service.hints.url_for(sync.session.fibery.get("app"))
        await sync.session.connector.identify(sync.session.client)
        subscription_id = await app.service.subscriptions.install(sync, body.webhook.get("id"))
    return Json({"id": subscription_id, "workspaceId": subscription_id})


async def pre_process(app: App, request: Request) -> Response:
    """Anyone can post to Fibery's webhook address. What is not our hint matches no workspace."""
    hint = app.service.hints.verify(await read_bytes(request), request.headers.get(SIGNATURE_HEADER))
    found = await app.service.database.read(subscriptions.find, hint.subscription) if hint else None
    return Json({"reply": {}, "workspaceIds": [found.id] if found else []})


class TransformBody(SyncBody):
    params: Object
    payload: Any = None


async def transform(app: App, request: Request) -> Response:
    body = await read_body(request, TransformBody)
    with app.sync(body) as sync:
        headers = {name.lower(): value for name, value in body.params.items()}
        hint = app.service.hints.verify(serialised(body.payload), headers.get(SIGNATURE_HEADER.lower()))
        items = await _rows(app.service, sync, hint) if hint and hint.type in sync.types else []
    return Json({"data": {hint.type: spliced(items)} if hint and items else {}})


async def _rows(service: Service, sync: Sync, hint: Hint) -> list[bytes]:
    """The range's rows as they are now, so the order in which hints arrive does not matter."""
    database, scope = service.database, sync.scope(hint.type)
    subscription = await database.read(subscriptions.find, hint.subscription)
    if subscription is None:
        return []
    if subscription.setup != sync.setup:
        await service.subscriptions.follow(subscription, sync)
        return []
    try:
        stored = await database.read(scopes.find, scope, hint.epoch)
        # Committed before the rows are read: a run that misses this note then has no newer rows than we do.
        await database.write(runs.note_answer, stored, service.clock())
        page = await database.read(
            pages.by_range,
            stored.box(service.keys),
            stored,
            hint.after,
            hint.through,
            service.settings.page_size,
        )
    except LedgerChanged:
        return []
    except Unsealable:
        await database.write(scopes.drop, scope)
        return []
    service.metrics.rows_sent.labels(scope.type, "webhook").inc(len(page.items))
    await service.run_logger.count_webhook_rows(sync, len(page.items))
    return page.items
