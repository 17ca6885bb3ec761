"""Kallithea's JSON-RPC API. Its errors are plain sentences in a reply with HTTP 200."""

from collections.abc import Mapping
from datetime import datetime, tzinfo
from typing import Any, cast
from urllib.parse import quote

from connectors import (
    BadReply,
    Conflict,
    ConnectorError,
    Http,
    InvalidRequest,
    NotFound,
    OutcomeUnknown,
    Reply,
    ReplyTooLarge,
    Unauthorized,
)
from connectors.kallithea.client.replies import (
    Commit,
    Details,
    Gist,
    Me,
    Node,
    PullRequest,
    Repository,
    RepositoryGroup,
    User,
    UserGroup,
)
from connectors.kit.error_pages import lasting_reply

EVERYONE = "default"
"""The pseudo-user whose permission applies to all users."""

SERVER_DEFAULT = object()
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
    """One account's calls. Repositories go by id, since a name of digits would be taken for one."""

    def __init__(self, http: Http, url: str, api_key: str, zone: tzinfo) -> None:
        self.http = http
        self.url = url
        self.api_key = api_key
        self.zone = zone

    async def me(self) -> Me:
        return cast(Me, await self.one("get_user"))

    async def users(self) -> list[User]:
        return await self.many("get_users")

    async def user_groups(self) -> list[UserGroup]:
        return await self.many("get_user_groups")

    async def repository_groups(self) -> list[RepositoryGroup]:
        return await self.many("get_repo_groups")

    async def repository_group(self, group_id: int | str) -> RepositoryGroup:
        return cast(RepositoryGroup, await self.one("get_repo_group", repogroupid=group_id))

    async def repositories(self) -> list[Repository]:
        return await self.many("get_repos")

    async def details(self, repo_id: int, **extras: bool) -> Details:
        return cast(Details, await self.one("get_repo", repoid=repo_id, **extras))

    async def commits(self, repo_id: int, **args: int | str) -> list[Commit]:
        return await self.many("get_changesets", repoid=repo_id, **args)

    async def commit_hash(self, repo_id: int, revision: int | str) -> str:
        """Unlike a listing, this follows a tag to its commit, and says when there is no such commit."""
        return cast(Commit, await self.one("get_changeset", repoid=repo_id, raw_id=revision))["raw_id"]

    async def nodes(self, repo_id: int, revision: str) -> list[Node]:
        return await self.many("get_repo_nodes", repoid=repo_id, revision=revision, root_path="/")

    async def pull_request(self, number: int) -> PullRequest:
        return cast(PullRequest, await self.one("get_pullrequest", pullrequest_id=number))

    async def gists(self, user_id: int) -> list[Gist]:
        return await self.many("get_gists", userid=user_id)

    async def one(self, method: str, **args: object) -> object:
        result = await self._call(method, args)
        if not isinstance(result, dict) or not result:
            raise _wrong_shape(method)
        return result

    async def many(self, method: str, **args: object) -> list[Any]:
        result = await self._call(method, args)
        if not isinstance(result, list) or not all(isinstance(item, dict) for item in result):
            raise _wrong_shape(method)
        return result

    async def view(self, *path: object, marked: str = "") -> str | None:
        """A web page without its frame, for what the API does not tell. None if there is none to be had.

        The right page holds the text `marked`, and a proxy's login page does not.
        """
        headers = {"Authorization": f"Bearer {self.api_key}", "X-Partial-XHR": "1"}

        def is_the_page(reply: Reply) -> bool:
            return reply.status == 200 and marked.encode() in reply.content

        async def send() -> Reply:
            address = self.page(*path)
            return await self.http.request("GET", address, headers=headers, return_500=True, return_401=True)

        try:
            reply = await lasting_reply(send, is_the_page, self.me)
        except ReplyTooLarge:
            return None
        return reply.content.decode(errors="replace") if is_the_page(reply) else None

    async def write(self, method: str, hint: str = "", /, **args: object) -> object:
        """Change something, leaving out arguments that are None. `hint` explains a bare "failed to ..."."""
        given = {k: None if v is SERVER_DEFAULT else v for k, v in args.items() if v is not None}
        try:
            return await self._call(method, given, write=True)
        except Refusal as refusal:
            raise _explain(method, refusal, hint) from None

    def page(self, *path: object) -> str:
        """The address of a page in Kallithea."""
        return f"{self.url}/{quote('/'.join(map(str, path)), errors='replace')}"

    def repository_page(self, repository: Repository, *path: object) -> str:
        """Goes by the repository's id, so that a rename changes neither the address nor its row."""
        return self.page(f"_{repository['repo_id']}", *path)

    def moment(self, text: str) -> datetime | str | None:
        """Kallithea gives its own local time, with no offset. A commit can claim any year."""
        try:
            moment = datetime.fromisoformat(text)
        except (ValueError, TypeError):
            return text  # The field is left empty, with a warning.
        return moment.replace(tzinfo=moment.tzinfo or self.zone) if 1 < moment.year < 9999 else None

    async def _call(self, method: str, args: Mapping[str, object], write: bool = False) -> object:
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
