"""Actions on repositories."""

from typing import Any

from connectors import Conflict, InvalidRequest
from connectors.kallithea.actions import targets
from connectors.kallithea.actions.groups import Place
from connectors.kallithea.actions.inputs import (
    DESCRIPTION,
    OWNER,
    REPOSITORY,
    PathInput,
    RemoteInput,
    some_change,
    target,
)
from connectors.kallithea.client import SERVER_DEFAULT, Client, Json
from connectors.kallithea.filters import parent
from connectors.kallithea.types import SYSTEMS
from schema import ChoiceInput, FlagInput, TextInput, action

_NAME = PathInput("name", "Name", "The full path, such as team/project. Missing groups are created")
_TYPE = ChoiceInput(
    "type", "Type", "git or hg. The server's default if left empty", choices=SYSTEMS, optional=True
)
_PRIVATE = FlagInput("private", "Private", "yes or no", optional=True)
_REMOTE_HINT = "Check that Kallithea can reach the remote address, and that it is of the same type."


def _elsewhere(client: Client, remote: str | None) -> str | None:
    # Kallithea's one thread would call itself and wait for ever, answering nobody.
    if remote and remote.startswith("http") and targets.own_path(client, remote) is not None:
        raise InvalidRequest("Remote is on this same Kallithea, which would hang. Use Fork repository.")
    return remote


async def _room_for(client: Client, name: str) -> str:
    """Check the path of a new repository, then create its groups. Call it after all other checks."""
    place = await Place.find(client, name)
    if parent(place.path).isdecimal():
        raise InvalidRequest(
            f"Kallithea takes the group name {parent(place.path)} for a group's number. Create the "
            "repository elsewhere, then move it with Update repository."
        )
    await place.prepare(client)
    return place.path


@action(
    "kallithea_create_repository",
    "Create repository",
    "Create an empty repository, and any missing group above it",
    _NAME,
    _TYPE,
    DESCRIPTION,
)
async def create(client: Client, name: str, type: str | None, description: str | None) -> None:
    path = await _room_for(client, name)
    await client.write(
        "create_repo", repo_name=path, repo_type=type, description=description, private=SERVER_DEFAULT
    )


@action(
    "kallithea_import_repository",
    "Import repository",
    "Create a repository as a copy of a remote one, which it can later pull from",
    _NAME,
    RemoteInput("remote", "Remote", "The address to clone. Kallithea shows it to all readers", secret=True),
    _TYPE,
    DESCRIPTION,
    _PRIVATE,
    OWNER,
)
async def import_(
    client: Client,
    name: str,
    remote: str,
    type: str | None,
    description: str | None,
    private: bool | None,
    owner: str | None,
) -> None:
    owner_id = (await targets.owner(client, owner)).get("user_id")
    await client.write(
        "create_repo",
        _REMOTE_HINT,
        clone_uri=_elsewhere(client, remote),
        repo_name=await _room_for(client, name),
        repo_type=type,
        description=description,
        private=SERVER_DEFAULT if private is None else private,
        owner=owner_id,
    )


@action(
    "kallithea_update_repository",
    "Update repository",
    "Rename, move or change a repository. What is left empty stays as it is",
    REPOSITORY,
    PathInput("name", "New name", "A name in the same group, or a full path to move it too", optional=True),
    target("repository_group", "Move to group", optional=True),
    DESCRIPTION,
    OWNER,
    _PRIVATE,
    TextInput("landing_revision", "Landing revision", "A branch, bookmark or tag, or tip", optional=True),
    RemoteInput("remote", "Remote", "The address to pull from", optional=True, secret=True),
    FlagInput("downloads", "Downloads", "yes or no", optional=True),
    FlagInput("statistics", "Statistics", "yes or no", optional=True),
)
async def update(client: Client, repository: str, **given: Any) -> None:
    some_change(given)
    found = await targets.repository(client, repository)
    changes = {
        "description": given["description"],
        "owner": (await targets.owner(client, given["owner"])).get("username"),
        "private": given["private"],
        "landing_rev": given["landing_revision"] and await _landing(client, found, given["landing_revision"]),
        "clone_uri": _elsewhere(client, given["remote"]),
        "enable_downloads": given["downloads"],
        "enable_statistics": given["statistics"],
    }
    if given["name"] or given["repository_group"]:
        place = await _destination(client, found["repo_name"], given["name"], given["repository_group"])
        changes |= {"name": place.name, "group": await place.prepare(client)}
    await client.write(
        "update_repo", _REMOTE_HINT if given["remote"] else "", repoid=found["repo_id"], **changes
    )


async def _destination(client: Client, path: str, name: str | None, group: str | None) -> Place:
    if name and parent(name) and group:
        raise InvalidRequest("Both the new name and Move to group name a group. Give it in one of them.")
    if group and not group.strip("/"):
        raise InvalidRequest(
            "Kallithea's API cannot move a repository to the top. Move it in Kallithea itself."
        )
    above = (
        (await targets.group(client, group))["group_name"] if group else parent(name or "") or parent(path)
    )
    return await Place.find(client, f"{above}/{(name or path).rpartition('/')[2]}".lstrip("/"), moving=path)


async def _landing(client: Client, repository: Json, text: str) -> str:
    refs = await client.one("get_repo", repoid=repository["repo_id"], with_revision_names=True)
    kinds = {"branch": "branches", "book": "bookmarks", "tag": "tags"}
    valid = ["rev:tip", *(f"{kind}:{name}" for kind in kinds for name in refs[kinds[kind]] if name != "tip")]
    found = [each for each in valid if text in (each, each.partition(":")[2])]
    if len(found) != 1:
        raise InvalidRequest(f"Landing revision must be one of: {', '.join((found or valid)[:30])}.")
    return found[0]


@action(
    "kallithea_fork_repository",
    "Fork repository",
    "Create a fork. That of a private repository is private unless you say otherwise",
    REPOSITORY,
    _NAME,
    DESCRIPTION,
    _PRIVATE,
    FlagInput("copy_permissions", "Copy permissions", "yes or no. No if left empty", optional=True),
    OWNER,
)
async def fork(
    client: Client,
    repository: str,
    name: str,
    description: str | None,
    private: bool | None,
    copy_permissions: bool | None,
    owner: str | None,
) -> None:
    found = await targets.repository(client, repository)
    if not {"hg.admin", "hg.fork.repository"} & set((await client.one("get_user"))["permissions"]["global"]):
        raise InvalidRequest("This account may not fork. Ask a Kallithea administrator for that permission.")
    owner_id = (await targets.owner(client, owner)).get("user_id")
    await client.write(
        "fork_repo",
        repoid=found["repo_id"],
        fork_name=await _room_for(client, name),
        description=description,
        private=found["private"] if private is None else private,
        copy_permissions=copy_permissions,
        owner=owner_id,
    )


@action(
    "kallithea_delete_repository",
    "Delete repository",
    "Delete a repository with its pull requests",
    REPOSITORY,
    ChoiceInput(
        "forks",
        "Forks",
        "detach or delete. If left empty, a repository with forks is not deleted",
        choices={"detach": "Detach", "delete": "Delete"},
        optional=True,
    ),
)
async def delete(client: Client, repository: str, forks: str | None) -> None:
    known = await client.many("get_repos")
    found = targets.pick(client, targets.REPOSITORY, repository, known, exact=True)
    remedy = "Set Forks to detach or delete."
    if not forks and (names := [r["repo_name"] for r in known if r["fork_of"] == found["repo_name"]]):
        raise Conflict(f"{found['repo_name']} has forks: {', '.join(names[:10])}. {remedy}")
    await client.write("delete_repo", f"It may have forks. {remedy}", repoid=found["repo_id"], forks=forks)


@action(
    "kallithea_pull_repository",
    "Pull repository",
    "Fetch new commits from the repository's remote, or from what it was forked from",
    REPOSITORY,
)
async def pull(client: Client, repository: str) -> None:
    await targets.administrator(client, "pull a repository")
    found = await targets.repository(client, repository)
    if not (found["clone_uri"] or found["fork_of"]):
        raise InvalidRequest(f"{found['repo_name']} has no remote and is no fork. Give it a remote first.")
    if found["repo_name"].isdecimal():
        raise InvalidRequest(f"Kallithea would pull repository number {found['repo_name']}. Rename it first.")
    await client.write("pull", _REMOTE_HINT, repoid=found["repo_id"])


@action(
    "kallithea_rescan_repositories",
    "Rescan repositories",
    "Register the repositories that were put on the server's disk",
    FlagInput(
        "remove_obsolete", "Remove obsolete", "yes also deletes those that left the disk", optional=True
    ),
)
async def rescan(client: Client, remove_obsolete: bool | None) -> None:
    await targets.administrator(client, "rescan the repositories")
    await client.write("rescan_repos", remove_obsolete=remove_obsolete)


@action(
    "kallithea_invalidate_cache",
    "Invalidate cache",
    "Have Kallithea read a repository again after a change on its disk",
    REPOSITORY,
)
async def invalidate_cache(client: Client, repository: str) -> None:
    await client.write("invalidate_cache", repoid=(await targets.repository(client, repository))["repo_id"])


@action(
    "kallithea_lock_repository",
    "Lock repository",
    "Lock or unlock a repository. Only before Kallithea 0.5",
    REPOSITORY,
    FlagInput("locked", "Locked", "no to unlock. Yes if left empty", optional=True),
)
async def lock(client: Client, repository: str, locked: bool | None) -> None:
    hint = "Locking was removed in Kallithea 0.5. To stop pushes, lower the permissions to read."
    found = await targets.repository(client, repository)
    await client.write("lock", hint, repoid=found["repo_id"], locked=locked is not False)


ACTIONS = (create, import_, update, fork, delete, pull, rescan, invalidate_cache, lock)
