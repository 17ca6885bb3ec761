"""What an app says about itself, and its accounts."""

import hashlib
import inspect
from pathlib import Path
from typing import Any

import orjson
from starlette.requests import Request
from starlette.responses import FileResponse, Response

from connectors import TryLater, Unauthorized
from schema import Action, AuthMethod, Input
from synchronizer.failures import presentable
from synchronizer.logs import log, masked
from synchronizer.routes.apps import ACCESS_KEY, App
from synchronizer.routes.wire import Body, Json, Object, read_body, read_object

_RELEASE = "1.1.0"
_LOGO = Path(__file__).with_name("logo.svg")


async def describe(app: App, request: Request) -> Response:
    names = [connector.name for connector in app.connectors]
    guarded = app.service.settings.access_key is not None
    actions = [_action(action, each.name) for each in app.connectors for action in each.actions]
    about = {
        "name": app.source.name if app.source else "Fibery Connectors",
        "description": app.source.description if app.source else f"Mirrors and acts on {', '.join(names)}.",
        "website": app.source.website if app.source else "https://fibery.com",
        "authentication": [_auth(method, guarded) for each in app.connectors for method in each.auth],
        "sources": [],
        "responsibleFor": {"dataSynchronization": True, "automations": bool(actions)},
        "actions": actions,
    }
    return Json(about | {"version": _version(about)})


def _version(about: dict[str, Any]) -> str:
    """Fibery caches `GET /` by its version, so a digest of the rest of the reply follows the release.

    It keeps to digits and dots, the only form that is known to be accepted.
    """
    digest = hashlib.sha256(orjson.dumps(about)).digest()
    return f"{_RELEASE}.{int.from_bytes(digest[:4]) >> 1}"


def _auth(method: AuthMethod, guarded: bool) -> dict[str, Any]:
    fields = [
        {
            "id": entry.id,
            # Fibery's pages disagree on which of these two labels a field.
            "title": entry.title,
            "name": entry.title,
            "description": entry.description,
            "type": "password" if entry.secret else "text",
            "optional": entry.optional,
        }
        for entry in [*method.inputs, *([ACCESS_KEY] if guarded else [])]
    ]
    return {"id": method.id, "name": method.name, "description": method.description, "fields": fields}


def _action(action: Action, source_name: str) -> dict[str, Any]:
    return {
        "action": action.id,
        "name": action.name if source_name in action.name else f"{source_name}: {action.name}",
        "description": action.description,
        "args": [_argument(entry) for entry in action.inputs],
    }


def _argument(entry: Input) -> dict[str, Any]:
    return {
        "id": entry.id,
        "name": entry.title + (" (optional)" if entry.optional else ""),
        "description": entry.description,
        "type": "textarea" if entry.widget == "textarea" else "text",
        "textTemplateSupported": True,
    }


async def logo(app: App, request: Request) -> Response:
    """A source's logo lies beside its connector's module."""
    own = Path(inspect.getfile(type(app.source))).with_name("logo.svg") if app.source else _LOGO
    return FileResponse(own if own.is_file() else _LOGO, media_type="image/svg+xml")


class ValidateBody(Body):
    id: str
    fields: Object


async def validate(app: App, request: Request) -> Response:
    body = await read_body(request, ValidateBody)
    try:
        with app.session(body.fields or {"auth": body.id}, body.id) as session:
            name = await session.connector.identify(session.client)
    except TryLater:
        raise
    except Exception as error:
        raise Unauthorized(presentable(error).message) from None
    return Json({"name": masked(name)[:200]})


async def delete_account(app: App, request: Request) -> Response:
    """Always 200, since an error would block the deletion in Fibery. What stays behind expires."""
    service = app.service
    try:
        account = await read_object(request)
        await app.slow_guesses(request)
        app.admit(account)
        # The id is enough, even if the credentials no longer make sense.
        if account.get("_id"):
            await service.subscriptions.erase("account", service.sessions.account_key(str(account["_id"])))
        with app.session(account) as session:
            await service.subscriptions.erase("account", session.key)
            service.sessions.forget(session)
    except Exception as error:
        log.warning("account deletion incomplete", error=presentable(error).message)
    return Json({})
