"""A stand-in for lfapi 0.2.0 on LiquidFeedback Core 2.2.3."""

import json
import math
import secrets
import time
from collections.abc import Callable
from datetime import UTC, tzinfo
from random import Random
from typing import Any
from urllib.parse import parse_qsl

import orjson
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from sandbox.liquidfeedback import changes, sample
from sandbox.liquidfeedback.core import Core, Row
from sandbox.liquidfeedback.crowd import Crowd
from sandbox.liquidfeedback.errors import Refusal
from sandbox.liquidfeedback.reads import ORDER, Lists, Params
from sandbox.liquidfeedback.writes import ROUTES, Write
from sandbox.source import StandIn

_UNREADABLE_FROM = {(3, 1): ("session", "issue", "initiative"), (4, 0): ("member", "area")}
_NEVER_ANSWERED = ("POST /suggestion", "POST /opinion")


async def _silence(scope: Scope, receive: Receive, send: Send) -> None:
    """Returns when the caller hangs up."""
    await receive()


class LiquidFeedbackStandIn(StandIn):
    """Its settings are plain attributes, which may change at any time. So may `core`, under `lock`."""

    source = "liquidfeedback"

    def __init__(self, clock: Callable[[], float] = time.time) -> None:
        super().__init__(clock)
        self.public_level = "full"
        self.max_limit = 1001
        self.default_limit = 101
        self.core_version = "2.2.3"
        self.version_4 = False
        """Answer as a LiquidFeedback 4 site, which has no lfapi."""
        self.big_ids_as_text = False
        """Answer as lfapi does with a newer database driver than that of its time."""
        self.quota = math.inf
        """How many more texts members may post."""
        self.zone: tzinfo = UTC
        self.api_key = secrets.token_hex(12)
        """It belongs to member 1."""
        self.before_request: Callable[[str, Params], None] = lambda label, params: None
        """Lets a test change things between two requests."""
        self.core = Core(lambda: self.clock())
        self.crowd = Crowd()
        self._lists = Lists(self.core, self.crowd)
        self._sessions: set[str] = set()
        self._issued: list[str] = []
        self._revoked = False
        sample.fill(self.core)

    def fill(self, initiatives: int) -> None:
        """Replace all issues by open ones that hold this many initiatives. See `crowd` to change them."""
        with self.lock:
            self.core.remove("issue")
            self.crowd.fill(self.core, initiatives)

    def restart(self) -> None:
        """Forget all session keys."""
        self._sessions = set()

    def account(self, url: str) -> tuple[str, dict[str, str]]:
        return "liquidfeedback", {"url": url, "api_key": self.api_key}

    def secrets(self) -> list[str]:
        return [self.api_key, *self._issued]

    def add(self, random: Random) -> str:
        return self._change(changes.add, random)

    def edit(self, random: Random, text: str | None = None) -> str:
        return self._change(changes.edit, random, text)

    def delete(self, random: Random) -> str:
        return self._change(changes.delete, random)

    def revoke(self) -> None:
        self._revoked = True

    def restore(self) -> None:
        self._revoked = False

    def _change(self, change: Callable[..., str], *arguments: Any) -> str:
        with self.lock:
            self.core.recount()
            sentence = change(self.core, *arguments)
            self.core.recount()
            return sentence

    def _answer(self, request: Request, body: bytes) -> ASGIApp:
        scope = request.scope
        label = f"{request.method} {scope['path'].removeprefix(scope.get('root_path', ''))}"
        pairs = [parse_qsl(part.decode(), keep_blank_values=True) for part in (scope["query_string"], body)]
        params = dict(pairs[0] + pairs[1])
        self.requests.append(label)
        self.before_request(label, params)
        repeated = any(len(part) != len(dict(part)) for part in pairs)
        response = self._fatal(label, params, repeated) or self._respond(label, params)
        if label in _NEVER_ANSWERED:
            self.violations.append(f"{label} is never answered")
            return _silence
        return response

    def _fatal(self, label: str, params: Params, repeated: bool) -> Response | None:
        """The real server dies of these. Here it is as if a proxy answered and it came straight back."""
        response: Response = HTMLResponse("<h1>502 Bad Gateway</h1>", 502)
        if params.get("session_key") and params["session_key"] not in self._sessions:
            cause, response = "an unknown session key", JSONResponse("Invalid session key")
        elif repeated:
            cause = "a repeated parameter"
        elif params.get("issue_state") == "closed":
            cause = "issue_state=closed"
        else:
            return None
        self.violations.append(f"{label} with {cause} ends the server")
        self.restart()
        return response

    def _respond(self, label: str, params: Params) -> Response:
        if self.version_4:
            return self._respond_as_version_4(label)
        try:
            body = self._result(label, params) | {"status": "ok"}
        except Refusal as refusal:
            body = refusal.body
        try:
            content = orjson.dumps(body)
        except orjson.JSONEncodeError:
            content = json.dumps(body).encode()
        return Response(content, 404 if body["status"] == "not found" else 200, media_type="application/json")

    def _respond_as_version_4(self, label: str) -> Response:
        if label != "GET /api/1/info":
            return HTMLResponse("<html><body><h1>Page not found</h1></body></html>", 404)
        if self.public_level == "none":
            return JSONResponse(
                {"error": "insufficient_scope", "error_description": "No public access."}, 403
            )
        info = {"service": "LiquidFeedback", "core_version": "4.2.2", "api_version": "4.0.0-dev"}
        return JSONResponse({"result": info})

    def _result(self, label: str, params: Params) -> Row:
        method, _, name = label.partition(" /")
        level = "member" if params.get("session_key") else self.public_level
        version = tuple(map(int, self.core_version.split(".")))
        if any(version >= since and name in names for since, names in _UNREADABLE_FROM.items()):
            raise Refusal("error", "column or relation does not exist")
        if label == "POST /session":
            return self._log_in(params.get("key"))
        if label == "GET /info":
            return self._info(level)
        if method == "GET" and name in ORDER:
            rows = self._lists.page(name, params, level, self._window(params))
            return {"result": [_big_ids_as_text(name, row) for row in rows] if self.big_ids_as_text else rows}
        if method != "POST" or name not in ROUTES:
            raise Refusal("not found")
        if level != "member":
            raise Refusal("forbidden")
        made: Row = getattr(Write(self.core, 1, params, self.quota, self.zone), name)() or {}
        self.quota -= name == "draft"
        return made

    def _log_in(self, key: str | None) -> Row:
        if not key:
            raise Refusal("unprocessable", "No application key supplied.")
        if key != self.api_key or self._revoked:
            raise Refusal("forbidden", "Supplied application key is not valid.")
        session = secrets.token_hex(8)
        self._sessions.add(session)
        self._issued.append(session)
        return {"session_key": session}

    def _info(self, level: str) -> Row:
        if level == "none":
            raise Refusal("forbidden")
        return {
            "core_version": self.core_version,
            "api_version": "0.2.0",
            "current_access_level": level,
            **({"current_member_id": 1} if level == "member" else {}),
            "member_ttl": {"years": 1},
            "settings": {"result_row_limit": {"max": self.max_limit, "default": self.default_limit}},
        }

    def _window(self, params: Params) -> slice:
        limit, offset = params.get("limit") or str(self.default_limit), params.get("offset") or "0"
        if not (limit.isdecimal() and offset.isdecimal()):
            raise Refusal("error", "invalid input syntax for type bigint")
        size = int(limit) if int(limit) <= self.max_limit else self.default_limit
        return slice(int(offset), int(offset) + size)


def _big_ids_as_text(table: str, row: Row) -> Row:
    columns = ["draft_id", "suggestion_id"] + ["id"] * (
        table in ("draft", "suggestion", "delegation", "event")
    )
    return row | {column: str(row[column]) for column in columns if row.get(column)}
