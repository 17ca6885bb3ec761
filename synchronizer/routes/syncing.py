"""The synchronizer contract: set-up, then rows."""

from contextlib import ExitStack, suppress
from typing import Any

import structlog
from pydantic import Field
from starlette.requests import Request
from starlette.responses import Response

from connectors import Choice, ConnectorError, InvalidRequest
from schema import Input
from synchronizer import delivery
from synchronizer.cursors import read_cursor, write_cursor
from synchronizer.failures import presentable
from synchronizer.ledger.run_log import Call
from synchronizer.logs import masked
from synchronizer.routes.apps import App, quoted, streams_named
from synchronizer.routes.wire import Json, Moment, Object, SyncBody, read_body, spliced
from synchronizer.sessions import Sync, read_filter
from synchronizer.sync_names import SYNC_NAME, new_name


async def config(app: App, request: Request) -> Response:
    body = await read_body(request, SyncBody)
    connectors = app.connectors
    offered = [stream.type.id for connector in connectors for stream in connector.streams]
    if body.account:
        with app.session(body.account, types=body.types) as session:
            connectors = [session.connector]
            offered = list(await session.connector.available(session.client))
    streams_named(body.types, connectors)
    types = [
        {
            "id": stream.type.id,
            "name": stream.type.name if len(connectors) == 1 else f"{connector.name} {stream.type.name}",
            # One sync reads one source, so a list of several has nothing to tick.
            "default": stream.type.default and len(connectors) == 1,
        }
        for connector in connectors
        for stream in connector.streams
        if stream.type.id in offered
    ]
    filters = [_filter(entry) for connector in connectors for entry in connector.filters]
    filters.append(_filter(SYNC_NAME) | {"defaultValue": new_name()})
    return Json({"types": types, "filters": filters, "webhooks": {"enabled": True, "type": "ui"}})


def _filter(entry: Input) -> dict[str, Any]:
    described: dict[str, Any] = {
        "id": entry.id,
        # Fibery documents no description for a filter, so the title holds it too.
        "title": f"{entry.title}. {entry.description}" if entry.description else entry.title,
        "description": entry.description,
        "type": entry.widget,
        "optional": True,
        "secured": entry.secured,
    }
    if hasattr(entry, "choices"):
        described["datalist"] = True
    if depends_on := getattr(entry, "depends_on", None):
        described["datalist_requires"] = list(depends_on)
    return described


async def schema(app: App, request: Request) -> Response:
    body = await read_body(request, SyncBody)
    connectors = app.connectors
    app.admit(body.account)
    if body.account:
        with app.session(body.account, types=body.types) as session:
            connectors = [session.connector]
    return Json(
        {stream.type.id: stream.type.describe(body.types) for stream in streams_named(body.types, connectors)}
    )


class DatalistBody(SyncBody):
    field: str
    depends_on: Object


async def datalist(app: App, request: Request) -> Response:
    body = await read_body(request, DatalistBody)
    with app.sync(body) as sync:
        connector = sync.session.connector
        lists = {entry.id: entry.choices for entry in connector.filters if hasattr(entry, "choices")}
        if body.field not in lists:
            raise InvalidRequest(
                f"The filter{quoted(body.field)} has no list. These have one: {', '.join(lists)}."
            )
        if fixed := lists[body.field]:
            choices = [Choice(value, title) for value, title in fixed.items()]
        else:
            chosen = read_filter(connector, body.depends_on)
            choices = list(await connector.choices(sync.session.client, body.field, chosen))
    return Json({"items": [{"title": masked(each.title), "value": each.value} for each in choices]})


async def validate_filter(app: App, request: Request) -> Response:
    with app.sync(await read_body(request, SyncBody)) as sync:
        await sync.session.connector.check_filter(sync.session.client, sync.filter)
    return Json({})


class DataBody(SyncBody):
    requested_type: str
    pagination: Object
    last_synchronized_at: Moment = None
    operation_id: str | None = None
    schema_in_force: Any = Field(default=None, alias="schema")


def _fields_off(body: DataBody, sync: Sync) -> list[str]:
    """The fields that Fibery drops from rows: those switched off, and those that it has not heard of."""
    in_force = body.schema_in_force
    fields = in_force.get(body.requested_type) if isinstance(in_force, dict) else None
    if not fields or not isinstance(fields, dict):
        return []
    declared = sync.stream(body.requested_type).type.fields_among(sync.types)
    return [
        name
        for name in ("name", *(each.id for each in declared))
        if not isinstance(field := fields.get(name), dict) or field.get("ignore")
    ]


async def data(app: App, request: Request) -> Response:
    body = await read_body(request, DataBody)
    body.types = [*body.types, body.requested_type]
    keys = app.service.keys
    with ExitStack() as call:
        try:
            sync = call.enter_context(app.sync(body))
            scope = sync.scope(body.requested_type)
            cursor = read_cursor(keys, scope, body.pagination) if body.pagination else None
        except ConnectorError as error:
            await _log_refusal(app, body, presentable(error))
            raise
        structlog.contextvars.bind_contextvars(type=scope.type)
        question = delivery.Question(body.operation_id, body.last_synchronized_at, _fields_off(body, sync))
        answer = await delivery.answer(app.service, sync, scope, cursor, question)
    mode = "full" if answer.cursor.mode == "full" else "delta"
    structlog.contextvars.bind_contextvars(mode=mode, rows=len(answer.items))
    pagination: dict[str, Any] = {"hasNext": not answer.is_last}
    if not answer.is_last:
        pagination["nextPageConfig"] = write_cursor(keys, scope, answer.cursor)
    return Json({"items": spliced(answer.items), "synchronizationType": mode, "pagination": pagination})


async def _log_refusal(app: App, body: DataBody, error: ConnectorError) -> None:
    """With no clean settings to go by, the sync is known by its account's id and its name."""
    service, name = app.service, ""
    owners = (each for each in app.connectors for stream in each.streams if stream.type.id in body.types)
    if not (connector := next(owners, None)) or not body.account.get("_id"):
        return
    with suppress(ValueError):
        name = SYNC_NAME.read(body.filter.get(SYNC_NAME.id)) or ""
    fibery_id, its_types = str(body.account["_id"]), {stream.type.id for stream in connector.streams}
    account = service.sessions.account_key(fibery_id)
    call = Call(
        key=service.sessions.named_key(connector.id, fibery_id, name)
        if name
        else service.keys.name("refused sync", account),
        account=account,
        source=connector.id,
        named=bool(name),
        setup=None,
        unnamed_setup=None,
        # Each type gets a line in the log, so the caller must not be able to make them up.
        type=body.requested_type if body.requested_type in its_types else "unknown",
        types=len(set(body.types)),
        operation=service.run_logger.operation(body.operation_id, body.last_synchronized_at),
        asked=body.last_synchronized_at,
        first_page=not body.pagination,
    )
    await service.run_logger.refuse(call, error, name, body.account, app.has_key(body.account))
