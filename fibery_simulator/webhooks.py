"""Fibery's webhook service: it has the app verify an event, then turn it into rows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import anyio.to_thread
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route, Router
from starlette.types import Receive, Scope, Send

from fibery_simulator.client import Client
from fibery_simulator.errors import AppError, ContractViolation, FiberyError
from fibery_simulator.rules.shapes import is_key
from fibery_simulator.wire import NO_SUCH_ROUTE, SYNCHRONIZER, parse_json
from fibery_simulator.workspace import Fibery

PRE_PROCESS = f"{SYNCHRONIZER}/webhooks/pre-process"
_NOT_FORWARDED = ("host", "connection", "content-length", "transfer-encoding", "accept-encoding", "expect")

Message = tuple[Mapping[str, str], bytes]
"""Headers and body. Unless it is an `Event`, it goes to every registered app."""


class _Message(NamedTuple):
    headers: dict[str, str]
    body: bytes


class Event(_Message):
    """A message that was posted to one app's address."""

    app_id: str | None = None


@dataclass
class Delivery:
    """What `pre-process` said about an event."""

    status: int
    reply: Any
    workspace_ids: list[str] = field(default_factory=list)


def forwarded(headers: Mapping[str, str]) -> dict[str, str]:
    return {name.lower(): value for name, value in headers.items() if name.lower() not in _NOT_FORWARDED}


def pre_process(fibery: Client, headers: Mapping[str, str], body: bytes) -> Delivery:
    judge = fibery.judge
    answer = fibery.wire.send("POST", PRE_PROCESS, body, headers=forwarded(headers))
    if answer.headers.get("content-encoding", "identity") != "identity":
        judge.advice("compressed", answer.where, "Leave this answer uncompressed: Fibery has had trouble.")
    if answer.status in NO_SUCH_ROUTE:
        judge.fatal("missing-route", answer.where, "An app with webhooks needs this route.")
    if answer.status >= 500:
        message = "Refuse a strange event without failing. Events come raw, with no envelope."
        judge.advice("event-crash", answer.where, message, answer.text)
    if not answer.ok:
        refusal = answer.object or {}
        return Delivery(answer.status, refusal.get("reply", refusal))
    verdict = fibery.wire.object_of(answer)
    ids = verdict.get("workspaceIds")
    if not isinstance(ids, list) or not all(map(is_key, ids)):
        judge.fatal("required-key", answer.where, '"workspaceIds" must be a list of ids.', ids)
    if "reply" not in verdict:
        judge.advice("no-reply", answer.where, 'Add "reply", which goes back to the sender of the event.')
    return Delivery(answer.status, verdict.get("reply", {}), [str(each) for each in ids])


class WebhookService:
    """An ASGI app that takes events at `POST /apps/{app id}`."""

    def __init__(self) -> None:
        self.down = False
        """Answer 503, and lose the event."""
        self.hold = False
        """Accept events into `held`, for `deliver` or `transform`, and forward none."""
        self.held: list[Event] = []
        self.events: list[Event] = []
        """Every event accepted, held or not."""
        self.violations: list[ContractViolation] = []
        self.errors: list[AppError] = []
        self._workspaces: list[Fibery] = []
        self._router = Router([Route("/apps/{app_id}", self._receive, methods=["POST"])])

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._router(scope, receive, send)

    def register(self, fibery: Fibery) -> None:
        if fibery not in self._workspaces:
            self._workspaces.append(fibery)

    def deliver(self, event: Message) -> Delivery:
        """Forward an event now and apply its rows. A failure is raised once all syncs had their turn."""
        delivery, appliers, failures = self._forward(event)
        for apply in appliers:
            apply()
        if failures:
            raise failures[0]
        return delivery

    def transform(self, event: Message) -> Callable[[], None]:
        """Forward an event now. The result applies its rows when it is called."""
        _, appliers, failures = self._forward(event)
        if failures:
            raise failures[0]

        def apply_all() -> None:
            for apply in appliers:
                apply()

        return apply_all

    async def _receive(self, request: Request) -> Response:
        if self.down:
            return JSONResponse({"message": "The webhook service is down."}, 503)
        event = Event(forwarded(request.headers), await request.body())
        event.app_id = request.path_params["app_id"]
        if not self._addressees(event):
            return JSONResponse({"message": "No app has this id."}, 404)
        self.events.append(event)
        if self.hold:
            self.held.append(event)
            return JSONResponse({})
        # The sender learns only what pre-process said, however the transforms went.
        delivery, appliers, _ = await anyio.to_thread.run_sync(self._forward, event)
        for apply in appliers:
            await anyio.to_thread.run_sync(apply)
        if delivery.status == 204:
            return Response(status_code=204)
        return JSONResponse(delivery.reply, delivery.status)

    def _addressees(self, event: Message) -> list[Fibery]:
        app_id = event.app_id if isinstance(event, Event) else None
        return [fibery for fibery in self._workspaces if app_id in (None, fibery.app_id)]

    def _forward(self, event: Message) -> tuple[Delivery, list[Callable[[], None]], list[FiberyError]]:
        headers, body = forwarded(event[0]), event[1]
        delivery = Delivery(502, {"message": "The app did not take the event."})
        appliers = []
        failures: list[FiberyError] = []
        for fibery in self._addressees(event):
            if fibery.wire.closed:
                continue
            try:
                delivery = pre_process(fibery, headers, body)
            except FiberyError as failure:
                failures.append(failure)
                continue
            for sync in list(fibery.syncs):
                if sync.webhook and str(sync.webhook["workspaceId"]) in delivery.workspace_ids:
                    try:
                        appliers.append(sync.transform(headers, parse_json(body)))
                    except FiberyError as failure:
                        sync.webhook_failure = failure
                        failures.append(failure)
        self.violations += [each for each in failures if isinstance(each, ContractViolation)]
        self.errors += [each for each in failures if isinstance(each, AppError)]
        return delivery, appliers, failures
