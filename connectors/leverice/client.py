"""Commands to Leverice's Web API, whose URL is the credential."""

import json
from typing import Any, TypedDict, cast
from uuid import uuid4

from connectors import BadReply, Http, OutcomeUnknown, Unauthorized
from connectors.kit.memory import weigh
from connectors.kit.replies import json_object

WORKSPACE = "/"
"""Stands where a channel would, for a command on the whole workspace."""

_MAX_REASON_LENGTH = 300


class UserEntry(TypedDict, total=False):
    """A user in the result of `ro:listUsers`."""

    firstName: str
    lastName: str
    email: str
    status: str
    grantedRoles: list[str]
    syntheticRoles: list[str]


class ChannelEntry(TypedDict, total=False):
    """A channel in the result of `ro:listChannels`."""

    name: str
    type: str
    private: bool


class Answer(TypedDict, total=False):
    """The reply to any command."""

    status: str
    message: str
    result: object
    events: list[dict[str, object]]


Users = dict[str, UserEntry]
"""By id."""

Channels = dict[str, ChannelEntry]
"""By id."""


class Refused(BadReply):
    """Leverice answered `failed`, so the command changed nothing. Its reasons have no codes."""

    def __init__(self, command: str, reason: str) -> None:
        super().__init__(
            f"Leverice refused {command}: {reason}. Check that the Web API URL is still valid and that "
            "its bot is active."
        )
        self.reason = reason


class Client:
    """The Web API of one workspace."""

    def __init__(self, http: Http, url: str) -> None:
        self._http = http
        self._url = url

    async def users(self) -> Users:
        return await self._list(WORKSPACE, "ro:listUsers", "--with-deactivated")

    async def channels(self, channel: str) -> Channels:
        """What lies beneath a channel: its children, or all its descendants. The API does not say which."""
        return await self._list(channel, "ro:listChannels")

    def charge(self, kept: object) -> None:
        """Count what earlier replies left behind against the account's memory, as a new reply would be."""
        self._http.direct.charge(weigh(json.dumps(kept).encode()))

    async def run(self, channel: str, *command: str, write: bool = False) -> Answer:
        """Always the array form: in the string form, quotes and `&&` in a user's text would be syntax."""
        reply = await self._http.request(
            "POST",
            self._url,
            headers=lambda: {"X-Request-Id": f"FIBERY:{uuid4().hex}"},
            json={"channel": channel, "command": command},
            write=write,
        )
        answer = cast(Answer, json_object(reply))
        status = answer.get("status")
        if status == "success" and reply.status < 300:
            return answer
        # These codes may also be about a channel or a right, but not when the workspace is only read.
        about_the_url = status != "failed" or (channel == WORKSPACE and not write)
        if reply.status == 401 or (reply.status in (403, 404, 410) and about_the_url):
            raise Unauthorized(
                f"Leverice does not accept the Web API URL (HTTP {reply.status}). Paste the whole link "
                "again, or have a workspace administrator make a new one with /createWapi."
            )
        if status == "failed":
            raise Refused(command[0], self._reason(answer))
        if write and reply.status < 300:
            raise OutcomeUnknown(
                f"Leverice's answer to {command[0]} cannot be read, so the change may have happened. "
                "Check there before running the action again."
            )
        raise reply.unexpected()

    async def _list(self, channel: str, *command: str) -> dict[str, Any]:
        result = (await self.run(channel, *command)).get("result")
        if not isinstance(result, dict) or not all(isinstance(entry, dict) for entry in result.values()):
            raise BadReply(
                f"Leverice reported success for {command[0]} but sent no usable result. Check that the "
                "account holds the link from /createWapi, and not a Webhook Bot's."
            )
        return result

    def _reason(self, answer: Answer) -> str:
        # Masked before it is cut, or half of the URL could be left standing.
        reason = self._http.mask(str(answer.get("message") or "it gave no reason"))
        return " ".join(reason.split())[:_MAX_REASON_LENGTH].rstrip(".")
