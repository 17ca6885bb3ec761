"""Walks of repositories, their groups and their permissions."""

import re
from collections.abc import AsyncIterator, Iterator

from connectors import Batch, InvalidRequest, Step, Walk
from connectors.kallithea import types
from connectors.kallithea.client import EVERYONE, Client
from connectors.kallithea.client.replies import Details, Repository
from connectors.kallithea.filters import parent, within
from connectors.kallithea.walks import parts, reads
from connectors.kallithea.walks.people import People, remember_followers
from schema import Key, Record, digest


async def groups(walk: Walk[Client]) -> AsyncIterator[Step]:
    if not (await reads.me(walk))["admin"]:
        raise InvalidRequest(
            "Kallithea lists repository groups only to administrators. Use an administrator's API key, "
            "or leave Repository Group out of the sync."
        )
    found, chosen = await reads.repository_groups(walk), await reads.chosen_groups(walk)
    ids: dict[str | None, int] = {group["group_name"]: group["group_id"] for group in found}
    people = await People.linked(walk)
    records = (
        {
            **group,
            "page": walk.client.page(group["group_name"]),
            "parent_id": ids.get(group["parent_group"]),
            "owner_id": people.id(group["owner"]),
        }
        for group in found
        if chosen is None
        or any(within(group["group_name"], path) or within(path, group["group_name"]) for path in chosen)
    )
    for batch in reads.batches(records):
        yield Batch(batch)


async def repositories(walk: Walk[Client]) -> AsyncIterator[Step]:
    client, ids, people = walk.client, await reads.repository_ids(walk), await People.linked(walk)
    linked_groups = await reads.repository_groups(walk) if types.REPOSITORY_GROUP.id in walk.types else []
    group_ids = {group["group_name"]: group["group_id"] for group in linked_groups}

    def record(repository: Repository) -> Record:
        empty, path = reads.is_empty(repository), parent(repository["repo_name"])
        return {
            **repository,
            "empty": empty,
            "remote": without_credentials(str(repository["clone_uri"] or "")) or None,
            "landing": repository["landing_rev"][1],
            "created": client.moment(repository["created_on"]),
            "last_commit": None if empty else client.moment(repository["last_changeset"]["date"]),
            "page": client.page(repository["repo_name"]),
            "group_path": path or None,
            "group_id": group_ids.get(path),
            "owner_id": people.id(repository["owner"]),
            "fork_id": ids.get(repository["fork_of"]),
        }

    for batch in reads.batches(map(record, await reads.repositories(walk))):
        yield Batch(batch)
    async for step in remember_followers(walk):
        yield step


def without_credentials(address: str) -> str:
    """No URL parser is used: a password may hold any character, and a token may sit in the query."""
    scheme = re.match(r"[\w+]+://|", address)
    rest = address[scheme.end() :] if scheme else address
    if re.search(r"[?#].*@", rest, re.DOTALL):
        return ""  # The secret could be on either side of the @.
    return address.removesuffix(rest) + re.split(r"[?#]", rest.rpartition("@")[2])[0]


async def permissions(walk: Walk[Client]) -> AsyncIterator[Step]:
    people = await People.read(walk)
    group_ids = {g["group_name"]: g["users_group_id"] for g in await reads.user_groups(walk)}

    def grants(repository: Details) -> Iterator[tuple[tuple[int | str, ...], Record]]:
        # Kallithea leaves the owner out, who may always do everything.
        owner = repository["owner"]
        yield (
            ("owner",),
            {"kind": "Owner", "name": owner, "permission": "repository.admin", "user_id": people.id(owner)},
        )
        for member in repository["members"]:
            name = member["name"]
            # The name has to do as a key where the account is not told the id.
            if member["type"] != "user":
                group_id = group_ids.get(name)
                yield (
                    ("group", group_id or digest(name)),
                    {**member, "kind": "User group", "group_id": group_id},
                )
            elif name != EVERYONE:
                user_id = people.id(name)
                yield ("user", user_id or digest(name)), {**member, "kind": "User", "user_id": user_id}
            else:
                access = "repository.none" if repository["private"] else member["permission"]
                yield ("everyone",), {"kind": "Everyone", "name": "Everyone", "permission": access}

    def records(repository: Details) -> Iterator[Record]:
        for key, grant in grants(repository):
            access = (
                "owner" if grant["kind"] == "Owner" else str(grant["permission"]).removeprefix("repository.")
            )
            yield {
                **grant,
                "key": (repository["repo_id"], *key),
                "title": f"{grant['name']}: {access} ({repository['repo_name']})",
                "page": walk.client.repository_page(repository, "settings/permissions"),
                "repo_id": repository["repo_id"],
            }

    async def has_new_user_key() -> bool:
        keys: list[Key] = []
        for listed in await reads.repositories(walk):
            if not parts.passed_over(walk, listed) and (
                found := await reads.details(walk, listed["repo_id"])
            ):
                keys += [(found["repo_id"], *key) for key, _ in grants(found) if key[0] == "user"]
        return bool(await walk.unknown(keys))

    if walk.check and not (await reads.me(walk))["admin"] and await has_new_user_key():
        # It may replace a row only because the followers of a repository that is passed over have changed.
        people = await People.read(walk, afresh=True)
    async for step in parts.each_repository_whole(walk, records):
        yield step
