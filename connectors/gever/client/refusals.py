"""GEVER's refusals, in readable words."""

import re

from connectors import Conflict, ConnectorError, Http, InvalidRequest, NotFound, Reply
from connectors.kit.replies import json_object

_MAX_LENGTH = 600


def refusal(http: Http, reply: Reply, doing: str) -> ConnectorError:
    """The error for a reply that is no success. `doing` completes "GEVER refused to ..."."""
    said = reason(http, reply)
    if reply.status in (401, 403):
        said = f" ({said})" if said else ""
        return InvalidRequest(
            f"GEVER does not allow this account to {doing}{said}. Ask an administrator for the right."
        )
    if reply.status < 400 or not said:
        return reply.unexpected()
    if reply.status == 404:
        return NotFound(f"GEVER could not {doing}: the object is gone, or this site has no such feature.")
    error = Conflict if reply.status == 409 or "already exists" in said else InvalidRequest
    return error(f"GEVER refused to {doing}: {said}.")


def is_gevers_error(reply: Reply) -> bool:
    """Whether the body has one of GEVER's own forms. A gateway's errors can be JSON too."""
    body = json_object(reply)
    return {"type", "message"} <= body.keys() or isinstance(body.get("error"), dict)


def reason(http: Http, reply: Reply) -> str:
    """What the body says, in whichever of GEVER's forms. Empty for HTML and the like."""
    body = json_object(reply)
    if isinstance(body.get("error"), dict):
        body = body["error"]
    details = body.get("additional_metadata")
    fields = _listed(details.get("fields")) if isinstance(details, dict) else []
    parts = [
        ": ".join(
            str(part) for part in (f.get("field"), f.get("translated_message") or f.get("type")) if part
        )
        for f in fields
        if isinstance(f, dict)
    ]
    if not parts:
        message = body.get("translated_message") or body.get("error_description") or body.get("message")
        parts = [_without_repr(str(part)) for part in (message, *_listed(body.get("errors"))) if part]
    text = "; ".join(parts) or str(body.get("type") or body.get("error") or "")
    return " ".join(http.mask(text).split())[:_MAX_LENGTH].rstrip(".")


def _listed(value: object) -> list[object]:
    return value if isinstance(value, list) else []


def _without_repr(message: str) -> str:
    """Validation errors come as the Python repr of a list of dicts or of pairs."""
    if not message.startswith(("[{", "[(")):
        return message
    quoted = re.findall(r"""'([^']*)'|"([^"]*)"|\b([A-Z][A-Za-z]+)\(""", message[: 4 * _MAX_LENGTH])
    words = [word for groups in quoted if (word := "".join(groups)) not in ("message", "field", "error", "")]
    return ": ".join(dict.fromkeys(words))
