"""Actions on who may do what."""

from dataclasses import replace

from connectors import InvalidRequest
from connectors.kallithea.actions import targets
from connectors.kallithea.actions.inputs import REPOSITORY, REPOSITORY_GROUP, USER, USER_GROUP
from connectors.kallithea.client import EVERYONE, Client, Json
from schema import ChoiceInput, FlagInput, action

_ACCESS = ChoiceInput(
    "permission",
    "Permission",
    "none, read, write or admin",
    choices={level: f"repository.{level}" for level in ("none", "read", "write", "admin")},
)
_GRANTEE = replace(USER, description=f"{USER.description}; {EVERYONE} for everyone")
_EITHER = (
    replace(_GRANTEE, optional=True),
    replace(USER_GROUP, description=f"In place of a user. {USER_GROUP.description}", optional=True),
)
_RECURSIVE = FlagInput("recursive", "Recursive", "yes to include all that the group holds", optional=True)


async def _user(client: Client, text: str, *, revoking: bool) -> Json:
    if text.lower() != EVERYONE:
        return {"userid": (await targets.user_ids(client, [text]))[0]}
    if revoking:
        # Kallithea would comply, and then deny access to all, administrators included.
        raise InvalidRequest("The default permission cannot be revoked. Grant none in its place.")
    return {"userid": EVERYONE}


async def _user_group(client: Client, text: str) -> Json:
    return {"usergroupid": (await targets.user_group(client, text))["users_group_id"]}


async def _repository(client: Client, text: str) -> Json:
    return {"repoid": (await targets.repository(client, text))["repo_id"]}


@action(
    "kallithea_grant_user_permission",
    "Grant user permission",
    "Set what a user may do in a repository",
    REPOSITORY,
    _GRANTEE,
    _ACCESS,
)
async def grant_user(client: Client, repository: str, user: str, permission: str) -> None:
    await targets.administrator(client, "grant a user a permission")
    args = await _repository(client, repository) | await _user(client, user, revoking=False)
    await client.write("grant_user_permission", perm=f"repository.{permission}", **args)


@action(
    "kallithea_revoke_user_permission",
    "Revoke user permission",
    "Remove a user's own permission on a repository",
    REPOSITORY,
    USER,
)
async def revoke_user(client: Client, repository: str, user: str) -> None:
    await targets.administrator(client, "revoke a user's permission")
    args = await _repository(client, repository) | await _user(client, user, revoking=True)
    await client.write("revoke_user_permission", **args)


@action(
    "kallithea_grant_user_group_permission",
    "Grant user group permission",
    "Set what a user group may do in a repository",
    REPOSITORY,
    USER_GROUP,
    _ACCESS,
)
async def grant_user_group(client: Client, repository: str, user_group: str, permission: str) -> None:
    args = await _repository(client, repository) | await _user_group(client, user_group)
    await client.write("grant_user_group_permission", perm=f"repository.{permission}", **args)


@action(
    "kallithea_revoke_user_group_permission",
    "Revoke user group permission",
    "Remove a user group's permission on a repository",
    REPOSITORY,
    USER_GROUP,
)
async def revoke_user_group(client: Client, repository: str, user_group: str) -> None:
    args = await _repository(client, repository) | await _user_group(client, user_group)
    await client.write("revoke_user_group_permission", **args)


@action(
    "kallithea_revoke_repository_group_permission",
    "Revoke repository group permission",
    "Remove the permission of a user or a user group on a repository group",
    REPOSITORY_GROUP,
    *_EITHER,
    _RECURSIVE,
)
async def revoke_in_group(
    client: Client, repository_group: str, user: str | None, user_group: str | None, recursive: bool | None
) -> None:
    who, args = await _in_group(client, repository_group, user, user_group, recursive, revoking=True)
    await client.write(f"revoke_{who}_permission_from_repo_group", **args)


@action(
    "kallithea_grant_repository_group_permission",
    "Grant repository group permission",
    "Set what a user or a user group may do in a repository group",
    REPOSITORY_GROUP,
    *_EITHER,
    _ACCESS,
    _RECURSIVE,
)
async def grant_in_group(
    client: Client,
    repository_group: str,
    user: str | None,
    user_group: str | None,
    permission: str,
    recursive: bool | None,
) -> None:
    who, args = await _in_group(client, repository_group, user, user_group, recursive, revoking=False)
    await client.write(f"grant_{who}_permission_to_repo_group", perm=f"group.{permission}", **args)


async def _in_group(
    client: Client,
    group: str,
    user: str | None,
    user_group: str | None,
    recursive: bool | None,
    *,
    revoking: bool,
) -> tuple[str, Json]:
    found = await targets.group(client, group)
    args = {"repogroupid": found["group_id"], "apply_to_children": "all" if recursive else "none"}
    if user and not user_group:
        return "user", args | await _user(client, user, revoking=revoking)
    if user_group and not user:
        return "user_group", args | await _user_group(client, user_group)
    raise InvalidRequest("It is unclear whose permission is meant. Fill in either User or User group.")


ACTIONS = (grant_user, revoke_user, grant_user_group, revoke_user_group, grant_in_group, revoke_in_group)
