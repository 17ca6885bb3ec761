"""What the types of one run read once and share."""

import json
import zlib
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from itertools import islice
from typing import Any

from connectors import Batch, Listed, Step, Unreadable, Walk
from connectors.kallithea import filters, types
from connectors.kallithea.client import Client, Json, OrphanedPullRequest, Refusal

BATCH_SIZE = 1000

_NEED_REFS = {types.BRANCH.id, types.TAG.id, types.COMMIT.id, types.FILE.id}
_NEED_PULL_REQUESTS = {types.PULL_REQUEST.id, types.COMMENT.id, types.REVIEW.id, types.COMMIT.id}


class Broken(Exception):
    """One repository cannot be read. The others still can."""


class People:
    """The users whom the account can see. Kallithea refers to them by name, and rows link by id."""

    def __init__(self, users: Iterable[Json] = ()) -> None:
        self.by_name = {user["username"]: user for user in users}
        self._by_address = {
            address.lower(): user["user_id"]
            for user in sorted(self.by_name.values(), key=lambda user: user["user_id"])
            for address in (user["username"], user["email"], *user["emails"])
            if address
        }

    def id(self, username: str) -> Any:
        return self.by_name.get(username, {}).get("user_id")

    def email(self, username: str) -> Any:
        return self.by_name.get(username, {}).get("email")

    def author(self, address: str) -> Any:
        """The id of the user with this email address or user name, in lower case."""
        return self._by_address.get(address)


async def me(walk: Walk[Client]) -> Json:
    return await walk.shared("get_user", lambda: walk.client.one("get_user"))


async def listing(walk: Walk[Client], method: str) -> list[Json]:
    return await walk.shared(method, lambda: walk.client.many(method))


async def repository_groups(walk: Walk[Client]) -> list[Json]:
    return await listing(walk, "get_repo_groups") if (await me(walk))["admin"] else []


async def chosen_groups(walk: Walk[Client]) -> list[str] | None:
    if filters.GROUPS.id not in walk.filter:
        return None
    return filters.group_paths(await me(walk), await repository_groups(walk), walk.filter)


async def repository_ids(walk: Walk[Client]) -> dict[str, int]:
    return {found["repo_name"]: found["repo_id"] for found in await repositories(walk)}


async def repositories(walk: Walk[Client]) -> list[Json]:
    """Those that the filters choose, in the order of their ids."""
    paths, ids = await chosen_groups(walk), walk.filter.get(filters.REPOSITORIES.id)
    chosen = [
        found
        for found in await listing(walk, "get_repos")
        if filters.in_groups(found, paths) and (not ids or str(found["repo_id"]) in ids)
    ]
    return sorted(chosen, key=lambda found: found["repo_id"])


async def people(walk: Walk[Client]) -> People:
    async def read() -> People:
        if (await me(walk))["admin"]:
            return People(await listing(walk, "get_users"))
        # An ordinary key meets other users only as members of groups and followers of repositories.
        met = [user for group in await listing(walk, "get_user_groups") for user in group["members"]]
        for listed in await repositories(walk):
            if repository := await details(walk, listed["repo_id"]):
                met += repository["followers"]
        return People([*met, await me(walk)])

    return await walk.shared("people", read)


async def linked_people(walk: Walk[Client]) -> People:
    """For rows that need users only to link to them."""
    return await people(walk) if types.USER.id in walk.types else People()


async def details(walk: Walk[Client], repo_id: int) -> Json | None:
    """The run holds these for all repositories at once, with every comment and vote, so they are packed."""

    async def read() -> bytes:
        return zlib.compress(json.dumps(await fresh_details(walk, repo_id)).encode(), 1)

    found: Json | None = json.loads(zlib.decompress(await walk.shared(("get_repo", repo_id), read)))
    return found


async def fresh_details(walk: Walk[Client], repo_id: int) -> Json | None:
    """A repository with all that the selected types need of it, or None if it is gone."""
    needs = {"with_revision_names": _NEED_REFS, "with_pullrequests": _NEED_PULL_REQUESTS}
    extras = {name: True for name, needed_by in needs.items() if not needed_by.isdisjoint(walk.types)}
    while True:
        try:
            return await walk.client.one("get_repo", repoid=repo_id, **extras)
        except Refusal as refusal:
            if refusal.missing:
                return None
            # Only the refs come from disk. The rest of a broken repository can still be read.
            culprit = (
                "with_pullrequests" if isinstance(refusal, OrphanedPullRequest) else "with_revision_names"
            )
            if not extras.pop(culprit, False):
                raise


def is_empty(repository: Json) -> bool:
    return not repository["last_changeset"]["raw_id"].strip("0")


def refs(repository: Json) -> dict[str, dict[str, str]]:
    """Name to hash, for branches, bookmarks and tags."""
    if "branches" not in repository:
        raise Broken("Kallithea cannot open it")
    found = {"branch": repository["branches"], "bookmark": repository["bookmarks"], "tag": repository["tags"]}
    # When git fails, Kallithea reports an empty repository. Its cached last commit gives that away.
    if not any(found.values()) and not is_empty(repository):
        raise Broken("Kallithea finds no branch in it, although it had commits")
    return found


def batches(records: Iterable[Json]) -> Iterator[list[Json]]:
    remaining = iter(records)
    while batch := list(islice(remaining, BATCH_SIZE)):
        yield batch


def part_of(repository: Json) -> str:
    return str(repository["repo_id"])


async def each_repository(
    walk: Walk[Client], steps: Callable[[Json], AsyncIterator[Step]]
) -> AsyncIterator[Step]:
    """Walk one part for each repository. A position holds the id of the repository to carry on "from"."""
    first = walk.position["from"] if walk.position else 0
    for listed in await repositories(walk):
        if listed["repo_id"] < first or not (repository := await details(walk, listed["repo_id"])):
            continue
        try:
            async for step in steps(repository):
                yield step
        except Broken as broken:
            reason = (
                f"The repository {repository['repo_name']} cannot be read: {broken}. Check Kallithea's log."
            )
            yield Unreadable(part_of(repository), reason, position=after(repository))


def after(repository: Json) -> Json:
    return {"from": repository["repo_id"] + 1}


def each_repository_whole(
    walk: Walk[Client], records: Callable[[Json], Iterable[Json]]
) -> AsyncIterator[Step]:
    """For the rows that come out of a repository's details alone."""

    async def steps(repository: Json) -> AsyncIterator[Step]:
        for batch in batches(records(repository)):
            yield Batch(batch, part_of(repository))
        yield Listed(part_of(repository), position=after(repository))

    return each_repository(walk, steps)
