"""Kallithea's JSON-RPC API. Its errors are plain sentences in a reply with HTTP 200."""

from datetime import datetime, tzinfo
from typing import Any
from urllib.parse import quote

from connectors import (
    BadReply,
    Conflict,
    ConnectorError,
    Http,
    InvalidRequest,
    NotFound,
    OutcomeUnknown,
    Unauthorized,
)

Json = dict[str, Any]

EVERYONE = "default"
"""The pseudo-user whose permission applies to all users."""

SERVER_DEFAULT: Any = object()
"""Sent as null. Only then does Kallithea apply its own settings, not the method's default."""


class Refusal(BadReply):
    """Kallithea answered a call with an error."""

    def __init__(self, method: str, said: str) -> None:
        super().__init__(f'Kallithea answered {method} with "{said}". Its log gives the cause.')
        self.said = said

    @property
    def missing(self) -> bool:
        """Also what Kallithea says of a thing that the key may not see."""
        return self.said.endswith("does not exist")


class OrphanedPullRequest(Refusal):
    """Kallithea cannot list a repository's pull requests once the author of one has been deleted."""


class Client:
    def __init__(self, http: Http, url: str, api_key: str, zone: tzinfo) -> None:
        self.http = http
        self.url = url
        self.api_key = api_key
        self.zone = zone

    async def one(self, method: str, **args: Any) -> Json:
        result = await self._call(method, args)
        if not isinstance(result, dict) or not result:
            raise _wrong_shape(method)
        return result

    async def many(self, method: str, **args: Any) -> list[Json]:
        result = await self._call(method, args)
        if not isinstance(result, list) or not all(isinstance(item, dict) for item in result):
            raise _wrong_shape(method)
        return result

    async def write(self, method: str, hint: str = "", /, **args: Any) -> Any:
        """Change something, leaving out arguments that are None. `hint` explains a bare "failed to ..."."""
        given = {k: None if v is SERVER_DEFAULT else v for k, v in args.items() if v is not None}
        try:
            return await self._call(method, given, write=True)
        except Refusal as refusal:
            raise _explain(method, refusal, hint) from None

    def page(self, *path: object) -> str:
        """The address of a page in Kallithea."""
        return f"{self.url}/{quote('/'.join(map(str, path)), errors='replace')}"

    def repository_page(self, repository: Json, *path: object) -> str:
        """Goes by the repository's id, so that a rename changes neither the address nor its row."""
        return self.page(f"_{repository['repo_id']}", *path)

    def moment(self, text: str) -> datetime | None:
        """Kallithea gives its own local time, with no offset. A commit can claim any year."""
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or self.zone) if 1 < moment.year < 9999 else None

    async def _call(self, method: str, args: Json, write: bool = False) -> Any:
        request = {"id": 1, "api_key": self.api_key, "method": method, "args": args}
        address, may_crash = f"{self.url}/_admin/api", bool(args.get("with_pullrequests"))
        reply = await self.http.request("POST", address, json=request, write=write, return_500=may_crash)
        if reply.status == 500:
            # That crash has no body and happens every time, unlike a passing fault.
            reply = await self.http.request("POST", address, json=request, return_500=not reply.content)
        if reply.status == 500:
            raise OrphanedPullRequest(method, "HTTP 500")
        answer = reply.json() if reply.status == 200 else None
        if not isinstance(answer, dict) or not {"result", "error"} <= answer.keys():
            raise reply.unexpected()
        if answer["error"] is None:
            return answer["result"]
        if answer["error"] == "Invalid API key":
            raise Unauthorized(
                "Kallithea refuses the API key. Copy it again from My Account > API Keys, and check that it "
                "has not expired, that its user is active and that this service's IP address is allowed."
            )
        # A parse error goes on to repeat the whole request.
        said = self.http.mask(str(answer["error"])).partition(" RAW:")[0]
        raise Refusal(method, said[:300])


def _wrong_shape(method: str) -> BadReply:
    return BadReply(f"Kallithea's answer to {method} has an unknown form. Check that it is version 0.7.")


def _explain(method: str, refusal: Refusal, hint: str) -> ConnectorError:
    said = refusal.said.rstrip(".")
    if said == "Internal server error":
        return OutcomeUnknown(
            f"Kallithea failed at {method} with an internal error, so the change may have happened. "
            "Check there and in its log before running the action again."
        )
    if said.startswith("No such method"):
        return InvalidRequest(f"This Kallithea has no {method} method. {hint or 'Use version 0.7.'}")
    if said.endswith("already exist"):
        return Conflict(f"Kallithea says that {said}s. Choose another.")
    if refusal.missing:
        return NotFound(f"Kallithea says that {said}, or the account may not change it. Check its rights.")
    if said.startswith(("failed to", "Unable to", "Error occurred")):
        return InvalidRequest(f"Kallithea refused: {said}. {hint or 'Its log gives the cause.'}")
    return InvalidRequest(f"Kallithea refused: {said}. Check the arguments and the account's rights.")
