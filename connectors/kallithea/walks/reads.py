"""What the types of one run read once and share."""

import json
import zlib
from collections.abc import Iterable, Iterator
from typing import TypeVar

from connectors import Walk
from connectors.kallithea import filters, types
from connectors.kallithea.client import Client, OrphanedPullRequest, Refusal
from connectors.kallithea.client.replies import Details, Me, Repository, RepositoryGroup, User, UserGroup

T = TypeVar("T")

BATCH_SIZE = 1000
_BATCH_CHARACTERS = 2**22
REF_KINDS = {"branch": "branch", "book": "bookmark", "tag": "tag"}
"""From Kallithea's word for the kind of a ref to its key in `refs`."""

_NEED_REFS = {types.BRANCH.id, types.TAG.id, types.COMMIT.id, types.FILE.id, types.PULL_REQUEST.id}
_NEED_PULL_REQUESTS = {types.PULL_REQUEST.id, types.COMMENT.id, types.REVIEW.id, types.COMMIT.id}


class Broken(Exception):
    """One repository cannot be read. The others still can."""


async def me(walk: Walk[Client]) -> Me:
    return await walk.shared("me", walk.client.me)


async def users(walk: Walk[Client]) -> list[User]:
    return await walk.shared("users", walk.client.users)


async def user_groups(walk: Walk[Client]) -> list[UserGroup]:
    return await walk.shared("user groups", walk.client.user_groups)


async def repository_groups(walk: Walk[Client]) -> list[RepositoryGroup]:
    return await walk.shared("groups", walk.client.repository_groups) if (await me(walk))["admin"] else []


async def chosen_groups(walk: Walk[Client]) -> list[str] | None:
    if filters.GROUPS.id not in walk.filter:
        return None
    return filters.group_paths(await me(walk), await repository_groups(walk), walk.filter)


async def all_repositories(walk: Walk[Client]) -> list[Repository]:
    return await walk.shared("repositories", walk.client.repositories)


async def repositories(walk: Walk[Client]) -> list[Repository]:
    """Those that the filters choose, in the order of their ids."""
    paths, ids = await chosen_groups(walk), walk.filter.get(filters.REPOSITORIES.id)
    chosen = [
        found
        for found in await all_repositories(walk)
        if filters.in_groups(found, paths) and (not ids or str(found["repo_id"]) in ids)
    ]
    return sorted(chosen, key=lambda found: found["repo_id"])


async def repository_ids(walk: Walk[Client]) -> dict[str | None, int]:
    return {found["repo_name"]: found["repo_id"] for found in await repositories(walk)}


async def details(walk: Walk[Client], repo_id: int) -> Details | None:
    """The run holds these for all repositories at once, with every comment and vote, so they are packed."""

    async def read() -> bytes:
        return zlib.compress(json.dumps(await fresh_details(walk, repo_id)).encode(), 1)

    found: Details | None = json.loads(zlib.decompress(await walk.shared(("details", repo_id), read)))
    return found


async def fresh_details(walk: Walk[Client], repo_id: int) -> Details | None:
    """A repository with all that the selected types need of it, or None if it is gone."""
    needs = {"with_revision_names": _NEED_REFS, "with_pullrequests": _NEED_PULL_REQUESTS}
    extras = {name: True for name, needed_by in needs.items() if not needed_by.isdisjoint(walk.types)}
    while True:
        try:
            return await walk.client.details(repo_id, **extras)
        except Refusal as refusal:
            if refusal.missing:
                return None
            # Only the refs come from disk. The rest of a broken repository can still be read.
            culprit = (
                "with_pullrequests" if isinstance(refusal, OrphanedPullRequest) else "with_revision_names"
            )
            if not extras.pop(culprit, False):
                raise


def is_empty(repository: Repository) -> bool:
    return not repository["last_changeset"]["raw_id"].strip("0")


def refs(repository: Details) -> dict[str, dict[str, str]]:
    """Name to hash, for branches, bookmarks and tags."""
    if "branches" not in repository:
        raise Broken("Kallithea cannot open it")
    found = {"branch": repository["branches"], "bookmark": repository["bookmarks"], "tag": repository["tags"]}
    # When git fails, Kallithea reports an empty repository. Its cached last commit gives that away.
    if not any(found.values()) and not is_empty(repository):
        raise Broken("Kallithea finds no branch in it, although it had commits")
    return found


def batches(records: Iterable[T]) -> Iterator[list[T]]:
    """Bounded in characters too, since one long name in a reply can be repeated in every record."""
    batch: list[T] = []
    characters = 0
    for record in records:
        batch.append(record)
        if isinstance(record, dict):
            characters += sum(len(value) for value in record.values() if isinstance(value, str))
        if len(batch) >= BATCH_SIZE or characters >= _BATCH_CHARACTERS:
            yield batch
            batch, characters = [], 0
    if batch:
        yield batch
