"""Around every call: one spelling of the path, errors as JSON, and a line in the log."""

import asyncio
import math
import re
import secrets
import time

import structlog
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from connectors import TryLater
from connectors.kit.memory import holding
from synchronizer.failures import presentable
from synchronizer.logs import hide_in_log, log
from synchronizer.routes.wire import Json
from synchronizer.service import Service

_QUIET = {"/healthz", "/readyz", "/status", "/metrics"}
_CORRELATION_ID = re.compile(r"[\w.:/=+-]{1,100}", re.ASCII)


class Boundary:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app = app
        self._service = service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        # An app registered with a final slash is called at `/kallithea//validate`.
        scope["path"] = "/" + "/".join(filter(None, scope["path"].split("/")))
        given = Headers(scope=scope).get("X-Correlationid", "")
        structlog.contextvars.clear_contextvars()
        structlog.contextvars.bind_contextvars(
            correlation_id=given if _CORRELATION_ID.fullmatch(given) else secrets.token_hex(8)
        )
        hide_in_log(self._service.secrets)
        if server := scope.get("server"):
            self._service.warnings.note_address(server[0])
        started, status, problem = time.monotonic(), 0, None

        async def noting_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            with holding():
                await self._app(scope, receive, noting_status)
        except (Exception, asyncio.CancelledError) as error:
            response, problem = _failure(error)
            if response.status_code == 500:
                # A damaged ledger can hand out nonsense that fails far from the query.
                await self._service.database.check_file()
            # Once an answer has begun, leaving it unfinished is the only way to say that it failed.
            if not status:
                await response(scope, receive, noting_status)

        # The route's pattern, since a path can hold a token.
        route = getattr(scope.get("route"), "path", "unknown")
        details = {"method": scope["method"], "route": route, "status": status}
        details["seconds"] = round(time.monotonic() - started, 3)
        if problem:
            self._service.metrics.errors.labels(route, status).inc()
            log.warning("call failed", **details, error=problem)
        elif route not in _QUIET:
            log.info("call", **details)


async def reraise(request: object, error: Exception) -> Response:
    """Starlette would answer its own 404 and 405 in plain text."""
    raise error


def _failure(caught: Exception | asyncio.CancelledError) -> tuple[Response, str]:
    if isinstance(caught, asyncio.CancelledError):
        # The server's grace period is over, and the call's task ends right after this answer.
        message = (
            "The service was stopped during the call. If it was an action, check whether it happened "
            "before running it again."
        )
        return Json({"message": message}, 502), message
    if isinstance(caught, HTTPException):
        message = (
            f"{caught.detail}. Check the method and the path; the app's address is what `GET /` answers at."
        )
        return Json({"message": message}, caught.status_code, caught.headers), message
    error = presentable(caught)
    if not isinstance(error, TryLater):
        return Json({"message": error.message}, error.status), error.message
    headers = {} if error.retry_after is None else {"Retry-After": str(math.ceil(error.retry_after))}
    return Json({"message": error.message, "tryLater": True}, error.status, headers), error.message
