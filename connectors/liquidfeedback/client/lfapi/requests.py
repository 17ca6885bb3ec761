"""The way to lfapi: logins, and replies whose HTTP status says nothing."""

import asyncio
import re
from dataclasses import dataclass
from typing import NotRequired, TypedDict, cast

from connectors import (
    BadReply,
    Conflict,
    ConnectorError,
    Http,
    InvalidRequest,
    OutcomeUnknown,
    Reply,
    TryLater,
    Unauthorized,
)
from connectors.liquidfeedback.client.lfapi.endpoints import (
    ANONYMOUS,
    FULL,
    NONE,
    PSEUDONYM,
    Endpoint,
    Row_co,
)
from connectors.liquidfeedback.client.lfapi.queries import CLOSED_STATES, OPEN_STATES, Query, encode

_LEVELS = {"anonymous": ANONYMOUS, "anonym": ANONYMOUS, "pseudonym": PSEUDONYM, "full": FULL}
"""The level `member` is left out: a reply that needed a login says that nothing is public."""
_LARGEST_PAGE = 5000
_REMEDIES = {
    "Contingent empty": "The member's quota of new texts is used up, or the site has none configured. "
    "Wait, or ask an administrator to raise it.",
    "wrong state": "The issue is past the phase that allows this. Choose one in an earlier state.",
    "no voting right": "Ask an administrator to give the owner of the API key the voting right there.",
    "initiator": "Use the API key of one of its initiators, or create a competing initiative.",
    "not the current one": "Read the new draft, then run the action again.",
}
"""By a piece of lfapi's reason for refusing a change, which has no code."""
_ANY_REMEDY = "Check the arguments, and the rights of the API key's owner."
_SUPPORTED = (
    "Only lfapi on LiquidFeedback Core 2.0 to 3.0 can be read by its address. For Core 3.2 or 4, add an "
    'account of the kind "LiquidFeedback database".'
)


class _RowLimit(TypedDict):
    max: int
    default: int


class _Settings(TypedDict):
    result_row_limit: _RowLimit


class _Body(TypedDict):
    """Any reply. Each endpoint gives only some of these."""

    status: str
    error: NotRequired[str]
    result: NotRequired[object]
    session_key: NotRequired[str]
    core_version: NotRequired[str]
    current_access_level: NotRequired[str]
    current_member_id: NotRequired[int]
    settings: NotRequired[_Settings]


@dataclass(frozen=True)
class Site:
    """What `/info` says of an installation."""

    core: tuple[int, ...]
    public_level: int
    """What can be read with no login."""
    page_size: int
    default_page_size: int

    def knows(self, state: str) -> bool:
        """Whether this Core has the issue state. Filtering by another is a database error."""
        if state == "calculation":
            return self.core < (2, 2)
        if state == "canceled_by_admin":
            return self.core >= (2, 2, 5)
        return state in OPEN_STATES + CLOSED_STATES


class Lfapi:
    """The client of an lfapi account.

    A restart forgets all session keys, and an unknown key ends the server process. So a key serves
    the one request that follows its login, and what is public is read with no key.
    """

    def __init__(self, http: Http, url: str, api_key: str | None) -> None:
        self.url = url
        self.has_key = api_key is not None
        self.profile_lock = asyncio.Lock()
        self.smaller_pages: dict[str, int] = {}
        """By endpoint, the page size to keep to since a larger page was too much to read."""
        self._http = http
        self._api_key = api_key

    async def site(self) -> Site:
        """Describe the installation, and prove that the account may read it."""
        site = await self.describe()
        if self.has_key and site.public_level > NONE:
            await self._log_in(self._http)
        return site

    async def describe(self, *, login: bool = False) -> Site:
        info = await self.get("info", login=login)
        try:
            limits = info["settings"]["result_row_limit"]
            site = Site(
                core=tuple(int(part) for part in re.findall(r"[0-9]+", info["core_version"])[:3]),
                public_level=_LEVELS.get(info["current_access_level"], NONE),
                page_size=min(int(limits["max"]), _LARGEST_PAGE),
                default_page_size=int(limits["default"]),
            )
        except (LookupError, TypeError, ValueError):
            raise _no_data("info") from None
        if not (2, 0) <= site.core < (3, 1):
            raise unsupported(f"runs on Core {'.'.join(map(str, site.core))}, whose database it cannot read")
        if site.page_size < 2:
            raise BadReply(
                "LiquidFeedback gives fewer than two rows a page, so pages cannot overlap. Ask its "
                "operator to raise result_row_limit.max."
            )
        return site

    async def member_id(self) -> int:
        """The owner of the API key."""
        member_id = (await self.get("info", login=True)).get("current_member_id")
        if not isinstance(member_id, int):
            raise _no_data("info")
        return member_id

    async def get(self, endpoint: str, query: Query | None = None, *, login: bool = False) -> _Body:
        """Without `login`, the API key is used only if the public is refused."""
        body = _status_reply(await self._send("GET", endpoint, query or {}, login=login))
        if body["status"] == "forbidden":
            if self.has_key and not login:
                return await self.get(endpoint, query, login=True)
            raise Unauthorized(
                f"LiquidFeedback does not let this account read /{endpoint}. Put a member's API key "
                "in the account."
            )
        if body["status"] != "ok":
            raise BadReply(
                f"LiquidFeedback could not read /{endpoint}: {self._reason(body)}. Check its log, and that "
                "its lfapi matches its Core."
            )
        return body

    async def rows(self, endpoint: Endpoint[Row_co], query: Query, *, login: bool = False) -> list[Row_co]:
        # Otherwise an inactive unit is hidden with all that is in it.
        body = await self.get(endpoint.name, {"unit_disabled": "include", **query}, login=login)
        rows = body.get("result")
        if not isinstance(rows, list):
            raise _no_data(endpoint.name)
        return rows

    async def post(self, endpoint: str, form: Query) -> None:
        reply = await self._send("POST", endpoint, form, login=True)
        try:
            body = _status_reply(reply)
        except BadReply as error:
            raise OutcomeUnknown(f"{error.message} The change may have happened: check first.") from None
        if body["status"] != "ok":
            refusal = Conflict if body["status"] == "conflict" else InvalidRequest
            reason = self._reason(body)
            remedy = next((_REMEDIES[piece] for piece in _REMEDIES if piece in reason), _ANY_REMEDY)
            raise refusal(f"LiquidFeedback refused, and changed nothing: {reason}. {remedy}")

    async def is_version_4(self) -> bool:
        """Whether LiquidFeedback 4's own API answers at or below the account's address."""
        base = re.sub(r"/api(/1)?$", "", self.url)
        try:
            body = (await self._http.request("GET", f"{base}/api/1/info")).json()
            if "error_description" in body:
                return body["error"] in ("insufficient_scope", "invalid_token")
            return bool(body["result"]["service"] == "LiquidFeedback")
        except (ConnectorError, LookupError, TypeError):
            return False

    async def _send(self, method: str, endpoint: str, query: Query, *, login: bool) -> Reply:
        url, write = f"{self.url}/{endpoint}", method == "POST"
        params, form = ({}, encode(query)) if write else (encode(query), None)
        if not login:
            return await self._http.request(method, url, params=params, form=form, write=write)
        async with self._http.back_to_back(url) as http:
            # Servers older than August 2012 do not find the key in a body.
            params["session_key"] = await self._log_in(http)
            return await http.request(method, url, params=params, form=form, write=write, resend=False)

    async def _log_in(self, http: Http) -> str:
        if not self.has_key:
            raise Unauthorized("LiquidFeedback allows this to members only. Put an API key in the account.")
        body = _status_reply(await http.request("POST", f"{self.url}/session", form={"key": self._api_key}))
        if body["status"] == "forbidden":
            raise Unauthorized(
                "LiquidFeedback refuses the API key. Create a new one in your developer settings there, "
                "and put it in the account."
            )
        if body["status"] != "ok":
            raise unsupported(f"cannot look up API keys in its database ({self._reason(body)})")
        key = body.get("session_key")
        if not key or not isinstance(key, str):
            raise _no_data("session")
        http.conceal(key)
        return key

    def _reason(self, body: _Body) -> str:
        return self._http.mask(str(body.get("error") or body["status"]))[:300].rstrip(".!")


def unsupported(why: str) -> BadReply:
    return BadReply(f"This lfapi {why}. {_SUPPORTED}")


def version_4() -> InvalidRequest:
    return InvalidRequest(
        "This is a LiquidFeedback 4 site, whose API lists no areas, initiatives, drafts or votes. To mirror "
        'it, add an account of the kind "LiquidFeedback database".'
    )


def _status_reply(reply: Reply) -> _Body:
    body = reply.json()
    if body == "Invalid session key":
        raise TryLater(
            "LiquidFeedback forgot a login at once, so it is probably restarting. Try again later."
        )
    if reply.status != 200 or not isinstance(body, dict) or not isinstance(body.get("status"), str):
        raise reply.unexpected()
    return cast(_Body, body)


def _no_data(endpoint: str) -> BadReply:
    return BadReply(
        f"LiquidFeedback answered /{endpoint} without the data that lfapi gives there. Check the "
        "account's address, and that no proxy stands in front of it."
    )
