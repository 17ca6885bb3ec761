"""Find what an argument means: a number, a name, a URL or a synced row's id.

Writes are then sent with ids. Kallithea would take an all-digit name for the id of something else.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar
from urllib.parse import unquote, urlsplit

from connectors import InvalidRequest
from connectors.kallithea.client import EVERYONE, Client, OrphanedPullRequest, Refusal
from connectors.kallithea.client.replies import Gist, Me, PullRequest, Repository, User, UserGroup
from schema import Candidate, NoMatch, choose, parse_row_id, row_id

T = TypeVar("T")

_EVERYONES_NUMBER = 1
"""Kallithea creates that user first, and never lists it."""
_LONGEST_NUMBER = 100


class Group(NamedTuple):
    """A repository group. An ordinary key learns only its path, which Kallithea takes in place of the id."""

    id: int | str
    path: str


class Person(NamedTuple):
    """A user. An ordinary key may know only the number or the name that was typed."""

    id: int | str
    record: User | None = None


@dataclass(frozen=True)
class Kind(Generic[T]):
    """How one kind of thing can be spelled."""

    noun: str
    spellings: Callable[[T], tuple[int | str, Sequence[str | None]]]
    """Its id, and its names with the usual one first."""
    page: str
    """Matches the path of its page, and captures its `id` or its `name`."""


REPOSITORY = Kind[Repository](
    "repository", lambda r: (r["repo_id"], [r["repo_name"]]), r"_(?P<id>\d+)(?:/.*)?|(?P<name>.+)"
)
GROUP = Kind[Group](
    "repository group", lambda g: (g.id, [g.path]), r"(?:_admin/repo_groups/)?(?P<name>.+?)(?:/edit)?"
)
USER = Kind[User](
    "user", lambda u: (u["user_id"], [u["username"], *u["emails"]]), r"_admin/users/(?P<id>\d+)(?:/.*)?"
)
USER_GROUP = Kind[UserGroup](
    "user group",
    lambda g: (g["users_group_id"], [g["group_name"]]),
    r"_admin/user_groups/(?P<id>\d+)(?:/.*)?",
)
PULL_REQUEST = Kind[PullRequest](
    "open pull request",
    lambda r: (r["pull_request_id"], [r["title"]]),
    r".+?/pull-request/(?P<id>\d+)(?:/.*)?",
)
GIST = Kind[Gist]("gist", lambda g: (g["gist_id"], [g["description"]]), r"_admin/gists/(?P<id>[^/]+)(?:/.*)?")


def own_path(client: Client, address: str) -> str | None:
    """The path within this Kallithea, or None for an address elsewhere."""
    try:
        url, site = urlsplit(address), urlsplit(client.url)
        same_port = url.port == site.port or {url.port, site.port} <= {None, 80, 443}
    except ValueError:
        return None
    path, prefix = unquote(url.path), f"{unquote(site.path)}/"
    here = url.hostname == site.hostname and same_port and path.startswith(prefix)
    return path.removeprefix(prefix).strip("/") if here else None


def read(client: Client, kind: Kind[T], text: str) -> tuple[str | None, str | None]:
    """The id and the name that the text could be. A URL is only taken apart, never opened."""
    if key := parse_row_id(text):
        return ":".join(key), None
    if not re.match(r"https?://", text, re.IGNORECASE):
        number = re.fullmatch(r"#?([0-9]{1,10})", text)
        return number and number[1], text.strip("/")
    if (path := own_path(client, text)) and (page := re.fullmatch(kind.page, path)):
        return page.groupdict().get("id"), page.groupdict().get("name")
    raise InvalidRequest(
        f"That URL is not the page of any {kind.noun} at {client.url}. Give its name instead."
    )


def pick(client: Client, kind: Kind[T], text: str, known: Iterable[T], *, exact: bool = False) -> T:
    """The one of `known` that is meant."""
    number, name = read(client, kind, text)
    wanted = name or (text if parse_row_id(text) else f"|{number}|")

    def candidate(each: T) -> Candidate[T]:
        key, names = kind.spellings(each)
        # A number is as good as a name, so that text that fits one of each is refused.
        numbered = [wanted] if str(key) == number else []
        inside = [wanted] if "://" in text and not exact and wanted.startswith(f"{names[0]}/") else []
        label = f"{names[0]} ({row_id(key)})" if isinstance(key, int) else key
        return Candidate(each, label, names=[*names, *numbered, *(inside if kind is REPOSITORY else [])])

    return choose(wanted, map(candidate, known), kind.noun, exact=exact)


async def administrator(client: Client, deed: str) -> None:
    """Kallithea's own answer to an ordinary key is "Internal server error"."""
    if not (await client.me())["admin"]:
        raise InvalidRequest(f"Only a Kallithea administrator may {deed}. Use an administrator's API key.")


async def repository(client: Client, text: str) -> Repository:
    return pick(client, REPOSITORY, text, await client.repositories())


async def user_group(client: Client, text: str, *, exact: bool = False) -> UserGroup:
    return pick(client, USER_GROUP, text, await client.user_groups(), exact=exact)


async def groups(client: Client, me: Me) -> list[Group]:
    if me["admin"]:
        return [Group(found["group_id"], found["group_name"]) for found in await client.repository_groups()]
    return [Group(path, path) for path in me["permissions"]["repositories_groups"]]


async def group(client: Client, text: str, *, exact: bool = False) -> Group:
    found = pick(client, GROUP, text, await groups(client, await client.me()), exact=exact)
    if found.id == found.path and found.path.isdigit():
        raise InvalidRequest(
            "Kallithea takes that group's name for a number. Use an administrator's API key."
        )
    return found


async def owner(client: Client, text: str | None) -> User | None:
    """The user to hand a repository or a repository group to, if one is named."""
    if text is None:
        return None
    await administrator(client, "choose an owner")
    found = pick(client, USER, text, await client.users())
    if not found["active"]:
        raise InvalidRequest(f"{found['username']} is deactivated. Choose an active user as the owner.")
    return found


async def owner_id(client: Client, text: str | None) -> int | None:
    found = await owner(client, text)
    return found["user_id"] if found else None


async def people(client: Client, texts: Sequence[str], *, everyone: bool = False) -> list[Person]:
    """The pseudo-user that stands for everyone has the id `EVERYONE`, however it was spelled."""
    me = await client.me()
    if me["admin"]:
        known = await client.users()
    else:
        members = [user for found in await client.user_groups() for user in found["members"]]
        known = list({user["user_id"]: user for user in [me, *members]}.values())
    found = [await _person(client, text, known, complete=me["admin"]) for text in texts]
    if not everyone and any(person.id == EVERYONE for person in found):
        raise InvalidRequest(f"{EVERYONE} stands for everyone, visitors included. Name a real user.")
    return found


async def _person(client: Client, text: str, known: list[User], complete: bool) -> Person:
    try:
        user = pick(client, USER, text, known)
    except NoMatch:
        number, name = read(client, USER, text)
        typed = number or name or ""
        if typed.isdecimal() and len(typed) > _LONGEST_NUMBER:
            raise
        person = Person(int(typed) if typed.isdecimal() else typed)
        if typed.lower() == EVERYONE or person.id == _EVERYONES_NUMBER:
            return Person(EVERYONE)
        if record := next((each for each in known if each["user_id"] == person.id), None):
            return Person(person.id, record)
        if complete or not await _user_exists(client, typed):
            raise
        return person
    return Person(EVERYONE) if user["username"] == EVERYONE else Person(user["user_id"], user)


async def _user_exists(client: Client, user: str) -> bool:
    """An ordinary key cannot look a user up. This call checks the user first, then fails: no group is 0."""
    try:
        await client.one("remove_user_from_user_group", usergroupid=0, userid=user)
    except Refusal as refusal:
        return refusal.said.startswith("user group ")
    return False


async def pull_requests(client: Client) -> list[PullRequest]:
    """All that Kallithea can list, at one call for each repository."""
    found = []
    for listed in await client.repositories():
        with suppress(OrphanedPullRequest):
            found += (await client.details(listed["repo_id"], with_pullrequests=True))["pull_requests"]
    return found


async def pull_request_id(client: Client, text: str) -> int:
    number, _ = read(client, PULL_REQUEST, text)
    if number and re.fullmatch(r"[0-9]{1,10}", number):
        return int(number)
    known = [request for request in await pull_requests(client) if request["status"] != "closed"]
    return pick(client, PULL_REQUEST, text, known)["pull_request_id"]
