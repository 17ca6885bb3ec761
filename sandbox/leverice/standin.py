"""The Web API's one URL, and the changes that tests and the demo make behind it."""

import json
import secrets
import time
from collections.abc import Callable
from random import Random
from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from sandbox.leverice.commands import Commands, Failed
from sandbox.leverice.workspace import FOLDER, ROOT, SHORTCUT, Channel, Workspace
from sandbox.source import StandIn

_TOPICS = ["Roadmap", "Hiring", "Support", "Design review", "Offsite", "Security", "Onboarding", "Budget"]
_FIRST_NAMES = ["Greta", "Hugo", "Ines", "Jonas", "Kira", "Luca", "Mina", "Noah"]
_LAST_NAMES = ["Baumann", "Costa", "Dubois", "Egli", "Novak", "Weber"]


class LevericeStandIn(StandIn):
    """The keyword arguments choose among the readings that the documentation leaves open."""

    source = "leverice"

    def __init__(
        self,
        clock: Callable[[], float] = time.time,
        *,
        recursive: bool = False,
        lists_archived: bool = True,
        failure_status: int = 200,
    ) -> None:
        super().__init__(clock)
        self.workspace = Workspace()
        self.intercept: Callable[[str, list[str]], Response | None] = lambda channel, command: None
        """Sees each command first. It may change the workspace, or answer in Leverice's place."""
        self._commands = Commands(self.workspace, clock, recursive, lists_archived)
        self._failure_status = failure_status
        self._token = secrets.token_urlsafe(36)
        self._revoked = False
        self._request_ids: set[str] = set()

    def _answer(self, request: Request, body: bytes) -> Response:
        request_id = request.headers.get("X-Request-Id", "")

        def reply(code: int, **answer: Any) -> Response:
            envelope = {"messageType": "WAPI_EXECUTED_CLIENT_MESSAGE", "correlationId": request_id}
            return Response(json.dumps(envelope | answer), code, media_type="application/json")

        def failure(code: int, reason: object) -> Response:
            # Repeating the URL is the worst that the real messages could do.
            return reply(code, status="failed", message=f"{reason} ({request.url})")

        channel, command = _parse(body)
        self.requests.append(f"{command[0]} {channel}" if command else "malformed")
        if self._revoked or not request.url.path.endswith(f"/wapi/{self._token}"):
            return failure(401, "Unknown Web API link")
        if request.method != "POST" or request.headers.get("Content-Type") != "application/json":
            return failure(400, "A POST of JSON is required")
        if not request_id or request_id in self._request_ids:
            self.violations.append("A request had no X-Request-Id of its own.")
        self._request_ids.add(request_id)
        if not command:
            self.violations.append("A command was not in array form, so a user's text could be syntax.")
            return failure(400, "Malformed command")
        try:
            return self.intercept(channel, command) or reply(
                200, status="success", **self._commands.run(channel, command[0], command[1:])
            )
        except Failed as reason:
            return failure(self._failure_status, reason)

    def account(self, url: str) -> tuple[str, dict[str, str]]:
        return "leverice", {"webapi_url": f"{url}/wapi/{self._token}"}

    def secrets(self) -> list[str]:
        return [self._token]

    def add(self, random: Random) -> str:
        with self.lock:
            if random.random() < 0.3:
                name = f"{random.choice(_FIRST_NAMES)} {random.choice(_LAST_NAMES)}"
                address = f"{name.lower().replace(' ', '.')}{len(self.workspace.users)}@example.org"
                self.workspace.add_user(address, name)
                return f"{name} joined the workspace."
            return f"Created the channel {self._add_channel(random).name}."

    def edit(self, random: Random, text: str | None = None) -> str:
        with self.lock:
            channel = random.choice(self._leaves() or [self._add_channel(random)])
            old_name = channel.name[:40]
            elsewhere = [id for id in self._folders() if id != channel.parent]
            if text is None and elsewhere and random.random() < 0.3:
                channel.parent = random.choice(elsewhere)
                return f"Moved the channel {old_name!r}."
            channel.name = self._new_name(random) if text is None else text
            return f"Renamed the channel {old_name!r} to {channel.name[:40]!r}."

    def delete(self, random: Random) -> str:
        with self.lock:
            channel = random.choice(self._leaves() or [self._add_channel(random)])
            self.workspace.remove_channel(channel.id)
            return f"Deleted the channel {channel.name[:40]!r}."

    def revoke(self) -> None:
        self._revoked = True

    def restore(self) -> None:
        self._revoked = False

    def _add_channel(self, random: Random) -> Channel:
        return self.workspace.add_channel(self._new_name(random), random.choice(self._folders()))

    def _new_name(self, random: Random) -> str:
        taken = {channel.name for channel in self.workspace.channels.values()}
        topic, number = random.choice(_TOPICS), random.randrange(1, 100)
        while f"{topic} {number}" in taken:
            number += 1
        return f"{topic} {number}"

    def _folders(self) -> list[str]:
        return [ROOT, *(channel.id for channel in self.workspace.channels.values() if channel.type == FOLDER)]

    def _leaves(self) -> list[Channel]:
        channels = self.workspace.channels.values()
        parents = {channel.parent for channel in channels}
        return [c for c in channels if c.id not in parents and c.type not in (FOLDER, SHORTCUT)]


def _parse(body: bytes) -> tuple[str, list[str]]:
    """The channel and the command's words, which are empty for anything but the array form."""
    try:
        payload = json.loads(body)
        channel, command = payload["channel"], payload["command"]
    except (ValueError, LookupError, TypeError):
        return "", []
    is_array = isinstance(command, list) and all(isinstance(word, str) for word in command)
    return str(channel), command if is_array else []
