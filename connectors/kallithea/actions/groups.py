"""Actions on repository groups, and making room in them for something new."""

import secrets
from dataclasses import dataclass

from connectors import Conflict, InvalidRequest
from connectors.kallithea.actions import targets
from connectors.kallithea.actions.inputs import DESCRIPTION, OWNER, REPOSITORY_GROUP, PathInput, some_change
from connectors.kallithea.client import Client, Json
from connectors.kallithea.filters import parent
from schema import action


@dataclass(frozen=True)
class Place:
    """A free path for a repository or a group, checked before anything is written."""

    path: str
    groups: dict[str, int | str]
    """The id of each existing group, by path."""
    missing: list[str]

    @classmethod
    async def find(cls, client: Client, path: str, *, moving: str | None = None) -> "Place":
        me = await client.one("get_user")
        groups = {found["group_name"]: found["group_id"] for found in await targets.groups(client, me)}
        repositories = [found["repo_name"] for found in await client.many("get_repos")]
        # Like Kallithea's web forms, take names that differ only in letter case for the same.
        spelling = {name.casefold(): name for name in [*repositories, *groups] if name != moving}
        *parents, name = path.split("/")
        above, missing = "", []
        for step in parents:
            above = f"{above}/{step}".lstrip("/")
            above = above if above in groups else spelling.get(above.casefold(), above)
            if above in repositories:
                raise Conflict(f"{above} already exists as a repository, not a group. Choose another path.")
            if above not in groups:
                missing.append(above)
        path = f"{above}/{name}".lstrip("/")
        if path.casefold() in spelling:
            raise Conflict(f"{spelling[path.casefold()]} already exists in Kallithea. Choose another name.")
        if missing and not me["admin"]:
            raise InvalidRequest(
                f"The repository group {missing[0]} does not exist, and only a Kallithea administrator may "
                "create one. Choose an existing group, or use an administrator's API key."
            )
        return cls(path, groups, missing)

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    async def prepare(self, client: Client) -> int | str | None:
        """Create the missing groups above it. Gives the id of the one that it is in."""
        for path in self.missing:
            self.groups[path] = (await self.create_group(client, path))["group_id"]
        return self.groups.get(parent(self.path))

    async def create_group(
        self, client: Client, path: str, description: str | None = None, owner: int | None = None
    ) -> Json:
        name = path.rpartition("/")[2]
        # Kallithea refuses a subgroup that has the name of a top-level group, but lets it be renamed so.
        first_name = f"{name}-{secrets.token_hex(4)}" if name in self.groups else name
        args = {"description": description or name, "owner": owner, "parent": self.groups.get(parent(path))}
        created: Json = (await client.write("create_repo_group", group_name=first_name, **args))["repo_group"]
        if first_name != name:
            await client.write("update_repo_group", repogroupid=created["group_id"], group_name=name)
        return created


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
    owner_id, place = (await targets.owner(client, owner)).get("user_id"), await Place.find(client, name)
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
        above = parent(found["group_name"])
        if parent(name) not in ("", above):
            raise InvalidRequest(
                "Kallithea's API cannot move a repository group. Move it in Kallithea itself."
            )
        path = f"{above}/{name.rpartition('/')[2]}".lstrip("/")
        name = (await Place.find(client, path, moving=found["group_name"])).name
    changes = some_change({"group_name": name, "description": description})
    await client.write("update_repo_group", repogroupid=found["group_id"], **changes)


@action(
    "kallithea_delete_repository_group",
    "Delete repository group",
    "Delete a repository group that is empty",
    REPOSITORY_GROUP,
)
async def delete(client: Client, repository_group: str) -> None:
    await targets.administrator(client, "delete a repository group")
    known = await client.many("get_repo_groups")
    found = targets.pick(client, targets.GROUP, repository_group, known, exact=True)
    subgroups = [other["group_name"] for other in known if other["parent_group"] == found["group_name"]]
    # Kallithea's API would orphan what the group holds.
    if held := found["repositories"] + subgroups:
        raise Conflict(
            f"{found['group_name']} still holds {', '.join(held[:10])}. Move or delete that first."
        )
    await client.write("delete_repo_group", repogroupid=found["group_id"])


ACTIONS = (create, update, delete)
