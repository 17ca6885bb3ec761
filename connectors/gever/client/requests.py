"""Requests to one GEVER site, as one user."""

from collections.abc import Collection, Mapping
from typing import TypeVar, cast

from connectors import Download, Http, Reply
from connectors.gever.client.logins import ACCEPT, Login
from connectors.gever.client.refusals import is_gevers_error, reason, refusal
from connectors.gever.client.replies import Listing
from connectors.kit.error_pages import lasting_reply

T = TypeVar("T")

_ACCEPT_LANGUAGE = {"de": "de-ch, de;q=0.9", "fr": "fr-ch, fr;q=0.9", "en": "en-us, en;q=0.9"}


class Client:
    """Every `path` is relative to the site: empty, or starting with a slash."""

    def __init__(self, http: Http, login: Login, language: str | None) -> None:
        self.http = http
        self.login = login
        self.language = language
        self.lapses = 0
        """How often the site was found to serve this account as an anonymous visitor."""
        self._headers = ACCEPT | ({"Accept-Language": _ACCEPT_LANGUAGE[language]} if language else {})

    async def request(
        self,
        method: str,
        path: str,
        *,
        params: Mapping[str, object] | None = None,
        json: object = None,
        write: bool = False,
        return_500: bool = False,
    ) -> Reply:
        """Renews the login once on any 401: the body does not tell an old token from a missing right."""

        async def send(header: str) -> Reply:
            headers = self._headers | {"Authorization": header}
            url = self.login.url + path
            return await self.http.request(
                method, url, params=params, headers=headers, json=json, write=write, return_500=return_500
            )

        reply = await send(header := await self.login.header())
        if reply.status == 401 and (renewed := await self.login.renew(header)) != header:
            return await send(renewed)
        return reply

    async def unless_refused(
        self,
        refusals: Collection[int],
        method: str,
        path: str,
        *,
        params: Mapping[str, object] | None = None,
        json: object = None,
    ) -> Reply | None:
        """A read, or None if it is refused for good with one of these statuses."""
        reply = await lasting_reply(
            lambda: self.request(method, path, params=params, json=json, return_500=500 in refusals),
            # A 401 has been tried twice already, and more failed logins could lock the user out.
            lambda reply: reply.status not in refusals or reply.status == 401 or is_gevers_error(reply),
            self._check_site_answers,
        )
        return None if reply.status in refusals else reply

    async def _check_site_answers(self) -> None:
        reply = await self.request("GET", "/@config")
        if reply.status == 404:  # Plain Plone has none.
            reply = await self.request("GET", "", params={"include_items": "false"})
        self.body(reply, dict)

    async def download(self, path: str) -> Download:
        """Start reading a file."""

        async def start(header: str) -> Download:
            return await self.http.download(self.login.url + path, headers=ACCEPT | {"Authorization": header})

        download = await start(header := await self.login.header())
        if download.status != 401:
            return download
        await download.aclose()
        return await start(await self.login.renew(header))

    async def get(self, path: str, shape: type[T]) -> T:
        """The body of a read."""
        return self.body(await self.request("GET", path), shape)

    async def write(self, method: str, path: str, json: object, doing: str) -> Reply:
        """Change something, or raise GEVER's refusal. `doing` completes "GEVER refused to ..."."""
        return self.accepted(await self.request(method, path, json=json, write=True), doing)

    def accepted(self, reply: Reply, doing: str) -> Reply:
        """The answer to a write, if it is a success."""
        if reply.status not in (200, 201, 204) or reply.content.lstrip()[:1] == b"<":
            raise refusal(self.http, reply, doing)
        return reply

    def body(self, reply: Reply, shape: type[T]) -> T:
        """The answer to a read that every signed-in user may make. `shape` only tells its type."""
        if reply.status == 401:
            raise self.login.refused(reason(self.http, reply))
        if reply.status in (400, 403):
            raise refusal(self.http, reply, "read its content")
        body = reply.json() if reply.status == 200 else None
        if not isinstance(body, dict):
            raise reply.unexpected()
        return cast(T, body)

    def items(self, reply: Reply, shape: type[T]) -> list[T]:
        """The items of a list that has no pages."""
        items = self.body(reply, dict).get("items")
        if not isinstance(items, list):
            raise reply.unexpected()
        return items

    def listing(self, reply: Reply, shape: type[T]) -> Listing[T]:
        """The items of one page, and the number of all matches."""
        body = self.body(reply, dict)
        items, total = body.get("items"), body.get("items_total")
        if not isinstance(items, list) or not isinstance(total, int) or total < len(items):
            raise reply.unexpected()
        return {"items": items, "items_total": total}
