"""Commands to Leverice's Web API, whose URL is the credential."""

from typing import Any
from uuid import uuid4

from connectors import BadReply, Http, OutcomeUnknown, Reply, Unauthorized

WORKSPACE = "/"
"""Stands where a channel would, for a command on the whole workspace."""

Listing = dict[str, dict[str, Any]]
"""Users or channels by id."""

_MAX_REASON_LENGTH = 300


class Refused(BadReply):
    """Leverice answered `failed`, so the command changed nothing. Its reasons have no codes."""

    def __init__(self, command: str, reason: str) -> None:
        super().__init__(
            f"Leverice refused {command}: {reason}. Check that the Web API URL is still valid and that "
            "its bot is active."
        )
        self.reason = reason


class Client:
    def __init__(self, http: Http, url: str) -> None:
        self._http = http
        self._url = url

    async def users(self) -> Listing:
        return await self._list(WORKSPACE, "ro:listUsers", "--with-deactivated")

    async def channels(self, channel: str) -> Listing:
        """What lies beneath a channel: its children, or all its descendants. The API does not say which."""
        return await self._list(channel, "ro:listChannels")

    async def run(self, channel: str, *command: str, write: bool = False) -> dict[str, Any]:
        """Always the array form: in the string form, quotes and `&&` in a user's text would be syntax."""
        reply = await self._http.request(
            "POST",
            self._url,
            headers=lambda: {"X-Request-Id": f"FIBERY:{uuid4().hex}"},
            json={"channel": channel, "command": command},
            write=write,
        )
        answer = _answer(reply)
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

    async def _list(self, channel: str, *command: str) -> Listing:
        result = (await self.run(channel, *command)).get("result")
        if not isinstance(result, dict) or not all(isinstance(entry, dict) for entry in result.values()):
            raise BadReply(
                f"Leverice reported success for {command[0]} but sent no usable result. Check that the "
                "account holds the link from /createWapi, and not a Webhook Bot's."
            )
        return result

    def _reason(self, answer: dict[str, Any]) -> str:
        # Masked before it is cut, or half of the URL could be left standing.
        reason = self._http.mask(str(answer.get("message") or "it gave no reason"))
        return " ".join(reason.split())[:_MAX_REASON_LENGTH].rstrip(".")


def _answer(reply: Reply) -> dict[str, Any]:
    try:
        answer = reply.json()
    except BadReply:
        return {}
    return answer if isinstance(answer, dict) else {}
