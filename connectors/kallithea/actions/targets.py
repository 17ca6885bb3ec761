"""Find what an argument means: a number, a name, a URL or a synced row's id.

Writes are then sent with ids. Kallithea would take an all-digit name for the id of something else.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from urllib.parse import unquote, urlsplit

from connectors import InvalidRequest, NotFound
from connectors.kallithea.client import Client, Json, OrphanedPullRequest, Refusal
from schema import parse_row_id, row_id

_MOST_CHOICES = 15


@dataclass(frozen=True)
class Kind:
    noun: str
    id: str
    name: str
    page: str
    """Matches the path of its page, and captures its `id` or its `name`."""


REPOSITORY = Kind("repository", "repo_id", "repo_name", r"_(?P<id>\d+)(?:/.*)?|(?P<name>.+)")
GROUP = Kind("repository group", "group_id", "group_name", r"(?:_admin/repo_groups/)?(?P<name>.+?)(?:/edit)?")
USER = Kind("user", "user_id", "username", r"_admin/users/(?P<id>\d+)(?:/.*)?")
USER_GROUP = Kind("user group", "users_group_id", "group_name", r"_admin/user_groups/(?P<id>\d+)(?:/.*)?")
PULL_REQUEST = Kind("open pull request", "pull_request_id", "title", r".+?/pull-request/(?P<id>\d+)(?:/.*)?")
GIST = Kind("gist", "gist_id", "description", r"_admin/gists/(?P<id>[^/]+)(?:/.*)?")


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


def read(client: Client, kind: Kind, text: str) -> tuple[str | None, str | None]:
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


def pick(client: Client, kind: Kind, text: str, known: Sequence[Json], *, exact: bool = False) -> Json:
    """The one of `known` that is meant. Unless `exact`, letter case may differ."""
    number, name = read(client, kind, text)
    found = [each for each in known if str(each[kind.id]) == number or name in _names(kind, each)]
    if not found and name and not exact:
        found = [each for each in known if name.casefold() in map(str.casefold, _names(kind, each))]
        if not found and kind is REPOSITORY and "://" in text:
            found = [each for each in known if name.startswith(f"{each[kind.name]}/")]
    if len(found) == 1:
        return found[0]
    shown = name or number or ""
    if found:
        both = " or ".join(f"{row_id(each[kind.id])} for {each[kind.name]}" for each in found[:_MOST_CHOICES])
        raise InvalidRequest(f'"{shown}" could mean more than one {kind.noun}. Write {both}.')
    choices = get_close_matches(shown[:200], [each[kind.name] for each in known], _MOST_CHOICES, cutoff=0)
    raise NotFound(
        f'Kallithea shows this account no {kind.noun} "{shown[:200]}". '
        + (
            f"Give its exact name, such as: {', '.join(choices)}."
            if choices
            else "Check the account's rights."
        )
    )


def _names(kind: Kind, record: Json) -> list[str]:
    return [name for name in (record[kind.name], *record.get("emails", ())) if name]


async def administrator(client: Client, deed: str) -> None:
    """Kallithea's own answer to an ordinary key is "Internal server error"."""
    if not (await client.one("get_user"))["admin"]:
        raise InvalidRequest(f"Only a Kallithea administrator may {deed}. Use an administrator's API key.")


async def repository(client: Client, text: str) -> Json:
    return pick(client, REPOSITORY, text, await client.many("get_repos"))


async def user_group(client: Client, text: str, *, exact: bool = False) -> Json:
    return pick(client, USER_GROUP, text, await client.many("get_user_groups"), exact=exact)


async def groups(client: Client, me: Json) -> list[Json]:
    """An ordinary key learns only the paths of repository groups. Kallithea takes those in place of ids."""
    if me["admin"]:
        return await client.many("get_repo_groups")
    return [{"group_id": path, "group_name": path} for path in me["permissions"]["repositories_groups"]]


async def group(client: Client, text: str, *, exact: bool = False) -> Json:
    found = pick(client, GROUP, text, await groups(client, await client.one("get_user")), exact=exact)
    if found["group_id"] == found["group_name"] and found["group_name"].isdecimal():
        raise InvalidRequest(
            "Kallithea takes that group's name for a number. Use an administrator's API key."
        )
    return found


async def owner(client: Client, text: str | None) -> Json:
    """The user to hand a repository to, or an empty record if none is named."""
    if text is None:
        return {}
    await administrator(client, "choose an owner")
    return pick(client, USER, text, await client.many("get_users"))


async def user_ids(client: Client, texts: Sequence[str]) -> list[int | str]:
    """Ids, or names where an ordinary key is not told the id."""
    me = await client.one("get_user")
    if me["admin"]:
        known = await client.many("get_users")
        return [pick(client, USER, text, known)["user_id"] for text in texts]
    members = [user for found in await client.many("get_user_groups") for user in found["members"]]
    known = list({user["user_id"]: user for user in [me, *members]}.values())
    found: list[int | str] = []
    for text in texts:
        try:
            found.append(pick(client, USER, text, known)["user_id"])
        except NotFound:
            number, name = read(client, USER, text)
            if not await _user_exists(client, number or name or ""):
                raise
            found.append(number or name or "")
    return found


async def _user_exists(client: Client, user: str) -> bool:
    """An ordinary key cannot look a user up. This call checks the user first, then fails: no group is 0."""
    try:
        await client.one("remove_user_from_user_group", usergroupid=0, userid=user)
    except Refusal as refusal:
        return refusal.said.startswith("user group ")
    return False


async def pull_requests(client: Client) -> list[Json]:
    """All that Kallithea can list, at one call for each repository."""
    found = []
    for listed in await client.many("get_repos"):
        with suppress(OrphanedPullRequest):
            details = await client.one("get_repo", repoid=listed["repo_id"], with_pullrequests=True)
            found += details["pull_requests"]
    return found


async def pull_request_id(client: Client, text: str) -> int:
    number, _ = read(client, PULL_REQUEST, text)
    if number and re.fullmatch(r"[0-9]{1,10}", number):
        return int(number)
    known = [request for request in await pull_requests(client) if request["status"] != "closed"]
    return int(pick(client, PULL_REQUEST, text, known)["pull_request_id"])
