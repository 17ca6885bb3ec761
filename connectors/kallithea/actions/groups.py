"""Actions on repository groups, and making room in them for something new."""

import secrets
from dataclasses import dataclass
from typing import cast

from connectors import Conflict, InvalidRequest
from connectors.kallithea.actions import targets
from connectors.kallithea.actions.inputs import DESCRIPTION, OWNER, REPOSITORY_GROUP, PathInput, some_change
from connectors.kallithea.client import Client
from connectors.kallithea.client.replies import CreatedGroup
from connectors.kallithea.filters import parent
from schema import action, folded


def _check_group_name(path: str) -> None:
    if (name := path.rpartition("/")[2]).isdigit():
        raise InvalidRequest(f"Kallithea would take the group name {name} for a number. Put a letter in it.")


@dataclass(frozen=True)
class Place:
    """A free path for a repository or a group, checked before anything is written."""

    path: str
    groups: dict[str, int | str]
    """The id of each existing group, by path."""
    missing: list[str]

    @classmethod
    async def find(cls, client: Client, path: str, *, moving: str | None = None) -> "Place":
        me = await client.me()
        groups = {found.path: found.id for found in await targets.groups(client, me)}
        listed = [found["repo_name"] for found in await client.repositories()]
        repositories = [*me["permissions"]["repositories"], *listed]
        # Like Kallithea's web forms, take names that differ only in letter case for the same.
        spelling = {folded(name): name for name in [*repositories, *groups] if name != moving}
        *parents, name = path.split("/")
        above, missing = "", []
        for step in parents:
            above = f"{above}/{step}".lstrip("/")
            above = above if above in groups else spelling.get(folded(above), above)
            if above in repositories:
                raise Conflict(f"{above} already exists as a repository, not a group. Choose another path.")
            if above not in groups:
                missing.append(above)
        path = f"{above}/{name}".lstrip("/")
        if folded(path) in spelling:
            raise Conflict(f"{spelling[folded(path)]} already exists in Kallithea. Choose another name.")
        if missing and not me["admin"]:
            raise InvalidRequest(
                f"The repository group {missing[0]} does not exist, and only a Kallithea administrator may "
                "create one. Choose an existing group, or use an administrator's API key."
            )
        for group in missing:
            _check_group_name(group)
        return cls(path, groups, missing)

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    async def prepare(self, client: Client) -> int | str | None:
        """Create the missing groups above it. Gives the id of the one that it is in."""
        for path in self.missing:
            self.groups[path] = await self.create_group(client, path)
        return self.groups.get(parent(self.path))

    async def create_group(
        self, client: Client, path: str, description: str | None = None, owner: int | None = None
    ) -> int:
        name = path.rpartition("/")[2]
        # Kallithea refuses a subgroup that has the name of a top-level group, but lets it be renamed so.
        first_name = f"{name}-{secrets.token_hex(4)}" if name in self.groups else name
        args = {"description": description or name, "owner": owner, "parent": self.groups.get(parent(path))}
        created = await client.write("create_repo_group", group_name=first_name, **args)
        group_id = cast(CreatedGroup, created)["repo_group"]["group_id"]
        if first_name != name:
            await client.write("update_repo_group", repogroupid=group_id, group_name=name)
        return group_id


@action(
    "kallithea_create_repository_group",
    "Create repository group",
    "Create a repository group, and any missing group above it",
    PathInput("name", "Name", "The full path, such as clients/acme"),
    DESCRIPTION,
    OWNER,
)
async def create(client: Client, name: str, description: str | None, owner: str | None) -> None:
    await targets.administrator(client, "create a repository group")
    _check_group_name(name)
    owner_id, place = await targets.owner_id(client, owner), await Place.find(client, name)
    await place.prepare(client)
    await place.create_group(client, place.path, description, owner_id)


@action(
    "kallithea_update_repository_group",
    "Update repository group",
    "Rename a repository group or change its description",
    REPOSITORY_GROUP,
    PathInput("name", "New name", "Without the groups above it", optional=True),
    DESCRIPTION,
)
async def update(client: Client, repository_group: str, name: str | None, description: str | None) -> None:
    await targets.administrator(client, "change a repository group")
    found = await targets.group(client, repository_group)
    if name:
        _check_group_name(name)
        above = parent(found.path)
        if parent(name) not in ("", above):
            raise InvalidRequest(
                "Kallithea's API cannot move a repository group. Move it in Kallithea itself."
            )
        path = f"{above}/{name.rpartition('/')[2]}".lstrip("/")
        name = (await Place.find(client, path, moving=found.path)).name
    changes = some_change({"group_name": name, "description": description})
    await client.write("update_repo_group", repogroupid=found.id, **changes)


@action(
    "kallithea_delete_repository_group",
    "Delete repository group",
    "Delete a repository group that is empty",
    REPOSITORY_GROUP,
)
async def delete(client: Client, repository_group: str) -> None:
    await targets.administrator(client, "delete a repository group")
    known = await client.repository_groups()
    by_group = {targets.Group(each["group_id"], each["group_name"]): each for each in known}
    found = by_group[targets.pick(client, targets.GROUP, repository_group, by_group, exact=True)]
    subgroups = [other["group_name"] for other in known if other["parent_group"] == found["group_name"]]
    # Kallithea's API would orphan what the group holds.
    if held := found["repositories"] + subgroups:
        raise Conflict(
            f"{found['group_name']} still holds {', '.join(held[:10])}. Move or delete that first."
        )
    await client.write("delete_repo_group", repogroupid=found["group_id"])


ACTIONS = (create, update, delete)
