"""Read requests within limits, and write JSON answers."""

import asyncio
import json
from contextlib import suppress
from datetime import UTC, datetime
from itertools import chain
from typing import Annotated, Any, TypeVar

import orjson
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from connectors import InvalidRequest
from connectors.kit.errors import TooLarge

MAX_BODY_BYTES = 2 * 2**20
MAX_NESTING = 32
MAX_UPLOAD_SECONDS = 30
_LINGER_SECONDS = 3


class Json(Response):
    media_type = "application/json"

    def render(self, content: Any) -> bytes:
        return orjson.dumps(content)


def spliced(items: list[bytes]) -> orjson.Fragment:
    """Stored rows as a JSON array, without parsing them."""
    return orjson.Fragment(b"[%b]" % b",".join(items))


def _moment(value: Any) -> float | None:
    if value is None or value == "":
        return None
    try:
        moment = datetime.fromisoformat(value.strip())
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (AttributeError, ValueError, OverflowError):
        raise ValueError("should be a time like 2026-12-31T23:59:00.000Z") from None


Object = Annotated[
    dict[str, Any], BeforeValidator(lambda value: {} if value is None else value), Field(default={})
]
Names = Annotated[list[str], BeforeValidator(lambda value: [] if value is None else value), Field(default=[])]
Moment = Annotated[float | None, BeforeValidator(_moment)]


class Body(BaseModel):
    """Unknown keys are ignored: Fibery sends many that it does not document."""

    model_config = ConfigDict(alias_generator=to_camel, coerce_numbers_to_str=True, hide_input_in_errors=True)


class SyncBody(Body):
    account: Object
    types: Names
    filter: Object


BodyT = TypeVar("BodyT", bound=Body)


async def read_bytes(request: Request, limit: int = MAX_BODY_BYTES) -> bytes:
    declared = request.headers.get("Content-Length", "")
    size = int(declared) if declared.isdecimal() else 0
    body, chunks = bytearray(), request.stream()
    try:
        async with asyncio.timeout(MAX_UPLOAD_SECONDS):
            while size <= limit:
                if (chunk := await anext(chunks, None)) is None:
                    return bytes(body)
                body += chunk
                size = len(body)
    except (TimeoutError, ClientDisconnect):
        raise InvalidRequest("The request did not arrive whole and in time. Send it again.") from None
    # Closing a connection with unread data resets it, and a proxy would show that in place of our answer.
    if request.headers.get("Connection", "").lower() == "close":
        with suppress(TimeoutError, ClientDisconnect):
            async with asyncio.timeout(_LINGER_SECONDS):
                async for _ in chunks:
                    pass
    raise TooLarge(f"The request is larger than {limit // 1024} KiB. Send less in one call.")


def _parsed(body: bytes) -> Any:
    """None for what is not JSON."""
    with suppress(orjson.JSONDecodeError):
        return orjson.loads(body)
    # JavaScript writes half a surrogate pair where a template cut an emoji in two. orjson refuses that.
    try:
        text = json.dumps(json.loads(body.decode()), ensure_ascii=False)
        return orjson.loads(text.encode("utf-16", "surrogatepass").decode("utf-16", "replace"))
    except (ValueError, RecursionError):
        return None


async def read_object(request: Request) -> dict[str, Any]:
    if "parsed_body" not in request.scope:
        request.scope["parsed_body"] = await _read_object(request)
    parsed: dict[str, Any] = request.scope["parsed_body"]
    return parsed


async def _read_object(request: Request) -> dict[str, Any]:
    body = (await read_bytes(request)).removeprefix(b"\xef\xbb\xbf")
    parsed = _parsed(body.strip() or b"{}")
    if not isinstance(parsed, dict):
        raise InvalidRequest("The request's body is not a JSON object. Send one, in UTF-8.")
    level: list[Any] = [parsed]
    for _ in range(MAX_NESTING):
        children = chain.from_iterable(each.values() if type(each) is dict else each for each in level)
        if not (level := [child for child in children if type(child) in (dict, list)]):
            return parsed
    raise InvalidRequest(f"The request is nested more than {MAX_NESTING} levels deep. Send a flatter one.")


async def read_body(request: Request, model: type[BodyT]) -> BodyT:
    try:
        return model.model_validate(await read_object(request))
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        problem = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
        problem = "is missing" if first["type"] == "missing" else problem
        where = ".".join(map(str, first["loc"]))
        raise InvalidRequest(
            f"The request's `{where}` {problem}. Send it as Fibery's contract says."
        ) from None
