"""Actions on repositories."""

from typing import Any

from connectors import ChangeHint, Conflict, InvalidRequest, OutcomeUnknown
from connectors.kallithea import hook
from connectors.kallithea.actions import pulls, remotes, targets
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
from connectors.kallithea.client import SERVER_DEFAULT, Client
from connectors.kallithea.client.replies import Repository
from connectors.kallithea.filters import parent
from connectors.kallithea.types import SYSTEMS
from schema import Candidate, ChoiceInput, FlagInput, TextInput, action, choose

_NAME = PathInput("name", "Name", "The full path, such as team/project. Missing groups are created")
_TYPE = ChoiceInput(
    "type", "Type", "git or hg. The server's default if left empty", choices=SYSTEMS, optional=True
)
_PRIVATE = FlagInput("private", "Private", "yes or no", optional=True)
_REMOTE_HINT = "Check that Kallithea can reach the remote address, and that it is of the same type."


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
async def create(client: Client, name: str, type: str | None, description: str | None) -> ChangeHint:
    path = await _room_for(client, name)
    await client.write(
        "create_repo", repo_name=path, repo_type=type, description=description, private=SERVER_DEFAULT
    )
    return ChangeHint()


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
) -> ChangeHint:
    owner_id = await targets.owner_id(client, owner)
    await remotes.check_elsewhere(client, remote)
    await client.write(
        "create_repo",
        _REMOTE_HINT,
        clone_uri=remote,
        repo_name=await _room_for(client, name),
        repo_type=type,
        description=description,
        private=SERVER_DEFAULT if private is None else private,
        owner=owner_id,
    )
    return ChangeHint()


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
async def update(client: Client, repository: str, **given: Any) -> ChangeHint:
    some_change(given)
    found = await targets.repository(client, repository)
    owner = await targets.owner(client, given["owner"])
    await remotes.check_elsewhere(client, given["remote"])
    changes = {
        "description": given["description"],
        "owner": owner and owner["username"],
        "private": given["private"],
        "landing_rev": given["landing_revision"] and await _landing(client, found, given["landing_revision"]),
        "clone_uri": given["remote"],
        "enable_downloads": given["downloads"],
        "enable_statistics": given["statistics"],
    }
    if given["name"] or given["repository_group"]:
        place = await _destination(client, found["repo_name"], given["name"], given["repository_group"])
        changes |= {"name": place.name, "group": await place.prepare(client)}
    elif not {"hg.admin", "hg.create.repository"} & set((await client.me())["permissions"]["global"]):
        # At the top level, Kallithea takes a missing name for a new one, which needs that right.
        changes["name"] = None if parent(found["repo_name"]) else found["repo_name"]
    await client.write(
        "update_repo", _REMOTE_HINT if given["remote"] else "", repoid=found["repo_id"], **changes
    )
    return ChangeHint(hook.numbered(found["repo_id"]))


async def _destination(client: Client, path: str, name: str | None, group: str | None) -> Place:
    if name and parent(name) and group:
        raise InvalidRequest("Both the new name and Move to group name a group. Give it in one of them.")
    if group and not group.strip("/"):
        raise InvalidRequest(
            "Kallithea's API cannot move a repository to the top. Move it in Kallithea itself."
        )
    above = (await targets.group(client, group)).path if group else parent(name or "") or parent(path)
    return await Place.find(client, f"{above}/{(name or path).rpartition('/')[2]}".lstrip("/"), moving=path)


async def _landing(client: Client, repository: Repository, text: str) -> str:
    refs = await client.details(repository["repo_id"], with_revision_names=True)
    kinds = {"branch": refs["branches"], "book": refs["bookmarks"], "tag": refs["tags"]}
    valid = ["rev:tip", *(f"{kind}:{name}" for kind in kinds for name in kinds[kind] if name != "tip")]
    candidates = (Candidate(each, each, names=[each, each.partition(":")[2]]) for each in valid)
    return choose(text, candidates, "landing revision")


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
) -> ChangeHint:
    found = await targets.repository(client, repository)
    if not {"hg.admin", "hg.fork.repository"} & set((await client.me())["permissions"]["global"]):
        raise InvalidRequest("This account may not fork. Ask a Kallithea administrator for that permission.")
    owner_id = await targets.owner_id(client, owner)
    path, private = await _room_for(client, name), found["private"] if private is None else private
    await client.write(
        "fork_repo",
        repoid=found["repo_id"],
        fork_name=path,
        description=description,
        private=private,
        copy_permissions=copy_permissions,
        owner=owner_id,
    )
    if private and copy_permissions and not found["private"]:
        # The copy includes everyone's permission, by which visitors could read the private fork.
        created = next(
            (each["repo_id"] for each in await client.repositories() if each["repo_name"] == path), None
        )
        if created is None:
            raise OutcomeUnknown(
                f"Kallithea is still creating {path}, with the permission that everyone has on its origin. "
                "Once it is there, run Update repository with Private set to yes."
            )
        await client.write("update_repo", repoid=created, private=True)
    return ChangeHint()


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
    known = await client.repositories()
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
    FlagInput(
        "overwrite",
        "Overwrite",
        "For git: yes to pull even if commits may be lost",
        optional=True,
    ),
)
async def pull(client: Client, repository: str, overwrite: bool | None) -> ChangeHint:
    await targets.administrator(client, "pull a repository")
    known = await client.repositories()
    found = targets.pick(client, targets.REPOSITORY, repository, known)
    if not (found["clone_uri"] or found["fork_of"]):
        raise InvalidRequest(f"{found['repo_name']} has no remote and is no fork. Give it a remote first.")
    if found["repo_name"].isdecimal():
        raise InvalidRequest(f"Kallithea would pull repository number {found['repo_name']}. Rename it first.")
    await remotes.check_elsewhere(client, found["clone_uri"], in_use=True)
    if not overwrite:
        await pulls.check_nothing_is_lost(client, found, known)
    await client.write("pull", _REMOTE_HINT, repoid=found["repo_id"])
    return ChangeHint(hook.numbered(found["repo_id"]))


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
async def invalidate_cache(client: Client, repository: str) -> ChangeHint:
    found = await targets.repository(client, repository)
    await client.write("invalidate_cache", repoid=found["repo_id"])
    return ChangeHint(hook.numbered(found["repo_id"]))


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
