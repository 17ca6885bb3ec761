"""Actions on who may do what."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import partial

from connectors import ChangeHint, InvalidRequest
from connectors.kallithea import hook
from connectors.kallithea.actions import targets
from connectors.kallithea.actions.inputs import REPOSITORY, REPOSITORY_GROUP, USER, USER_GROUP
from connectors.kallithea.client import EVERYONE, Client
from connectors.kallithea.client.replies import Grant, UserGroup
from connectors.kallithea.filters import parent, within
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


async def _user(client: Client, text: str, *, revoking: bool) -> targets.Person:
    (person,) = await targets.people(client, [text], everyone=True)
    if revoking and person.id == EVERYONE:
        # Kallithea would comply, and then deny access to all, administrators included.
        raise InvalidRequest("The default permission cannot be revoked. Grant none in its place.")
    return person


async def _check_active(
    grantee: targets.Person | UserGroup, permission: str, grants: Callable[[], Awaitable[list[Grant]]]
) -> None:
    """A right given to an inactive grantee would take effect unnoticed. One that exists may be changed."""
    if isinstance(grantee, targets.Person):
        if grantee.record is None or grantee.record["active"]:
            return
        kind, name = "user", grantee.record["username"]
    elif grantee["active"]:
        return
    else:
        kind, name = "user_group", grantee["group_name"]
    if permission != "none" and (kind, name) not in [(each["type"], each["name"]) for each in await grants()]:
        raise InvalidRequest(
            f"{name} is not active, and cannot be given a new permission. Activate it first."
        )


async def _grants_on(client: Client, repo_id: int) -> list[Grant]:
    return (await client.details(repo_id))["members"]


async def _grants_in(client: Client, group: targets.Group) -> list[Grant]:
    """Only an administrator, who knows the group by its number, is told."""
    return (await client.repository_group(group.id))["members"] if isinstance(group.id, int) else []


@action(
    "kallithea_grant_user_permission",
    "Grant user permission",
    "Set what a user may do in a repository",
    REPOSITORY,
    _GRANTEE,
    _ACCESS,
)
async def grant_user(client: Client, repository: str, user: str, permission: str) -> ChangeHint:
    await targets.administrator(client, "grant a user a permission")
    found, person = await targets.repository(client, repository), await _user(client, user, revoking=False)
    if person.id == EVERYONE and found["private"] and permission != "none":
        raise InvalidRequest(
            f"{found['repo_name']} is private, and this would open it to visitors with no login. "
            "Make it public first, or name a user."
        )
    await _check_active(person, permission, partial(_grants_on, client, found["repo_id"]))
    await _grant(client, found["repo_id"], person.id, permission)
    return ChangeHint(hook.numbered(found["repo_id"]))


async def _grant(client: Client, repo_id: int, user_id: int | str, permission: str) -> None:
    await client.write(
        "grant_user_permission", repoid=repo_id, userid=user_id, perm=f"repository.{permission}"
    )


@action(
    "kallithea_revoke_user_permission",
    "Revoke user permission",
    "Remove a user's own permission on a repository",
    REPOSITORY,
    USER,
)
async def revoke_user(client: Client, repository: str, user: str) -> ChangeHint:
    await targets.administrator(client, "revoke a user's permission")
    found, person = await targets.repository(client, repository), await _user(client, user, revoking=True)
    await client.write("revoke_user_permission", repoid=found["repo_id"], userid=person.id)
    return ChangeHint(hook.numbered(found["repo_id"]))


@action(
    "kallithea_grant_user_group_permission",
    "Grant user group permission",
    "Set what a user group may do in a repository",
    REPOSITORY,
    USER_GROUP,
    _ACCESS,
)
async def grant_user_group(client: Client, repository: str, user_group: str, permission: str) -> ChangeHint:
    found, group = await targets.repository(client, repository), await targets.user_group(client, user_group)
    await _check_active(group, permission, partial(_grants_on, client, found["repo_id"]))
    args = {"repoid": found["repo_id"], "usergroupid": group["users_group_id"]}
    await client.write("grant_user_group_permission", perm=f"repository.{permission}", **args)
    return ChangeHint(hook.numbered(found["repo_id"]))


@action(
    "kallithea_revoke_user_group_permission",
    "Revoke user group permission",
    "Remove a user group's permission on a repository",
    REPOSITORY,
    USER_GROUP,
)
async def revoke_user_group(client: Client, repository: str, user_group: str) -> ChangeHint:
    found, group = await targets.repository(client, repository), await targets.user_group(client, user_group)
    args = {"repoid": found["repo_id"], "usergroupid": group["users_group_id"]}
    await client.write("revoke_user_group_permission", **args)
    return ChangeHint(hook.numbered(found["repo_id"]))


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
    group = await targets.group(client, repository_group)
    grantee = await _grantee(client, user, user_group, None)
    await _write_in(
        client, "revoke_{}_permission_from_repo_group", group, grantee, "all" if recursive else "none"
    )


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
    group = await targets.group(client, repository_group)
    grantee = await _grantee(client, user, user_group, permission)
    await _check_active(grantee, permission, partial(_grants_in, client, group))
    children, singly = "all" if recursive else "none", None
    if recursive and grantee == targets.Person(EVERYONE) and permission != "none":
        singly = await _without_private(client, group)
        children = "all" if singly is None else "groups"
    await _write_in(
        client, "grant_{}_permission_to_repo_group", group, grantee, children, f"group.{permission}"
    )
    for repo_id in singly or ():
        await _grant(client, repo_id, EVERYONE, permission)


async def _without_private(client: Client, group: targets.Group) -> list[int] | None:
    """The group's public repositories, or None if it has no others. The API would open those to visitors."""
    me, listed = await client.me(), await client.repositories()
    public = {each["repo_name"]: each["repo_id"] for each in listed if not each["private"]}
    names = {*me["permissions"]["repositories"], *(each["repo_name"] for each in listed)}
    held = {name for name in names if within(parent(name), group.path)}
    if held <= public.keys():
        return None
    if not me["admin"]:
        raise InvalidRequest(
            f"{group.path} holds repositories that are or may be private, which only an administrator's API "
            "key can leave out. Use one, or set Recursive to no."
        )
    return [public[name] for name in sorted(held & public.keys())]


async def _grantee(
    client: Client, user: str | None, user_group: str | None, permission: str | None
) -> targets.Person | UserGroup:
    """Whose permission on a repository group is to become `permission`, or to be revoked."""
    if user_group and not user:
        return await targets.user_group(client, user_group)
    if user_group or not user:
        raise InvalidRequest("It is unclear whose permission is meant. Fill in either User or User group.")
    person, me = await _user(client, user, revoking=permission is None), await client.me()
    if person.id == me["user_id"] and not me["admin"] and permission != "admin":
        raise InvalidRequest(
            "This account would lock itself out of the group. Ask another of its administrators."
        )
    return person


async def _write_in(
    client: Client,
    method: str,
    group: targets.Group,
    grantee: targets.Person | UserGroup,
    children: str,
    permission: str | None = None,
) -> None:
    args = {"repogroupid": group.id, "apply_to_children": children, "perm": permission}
    if isinstance(grantee, targets.Person):
        await client.write(method.format("user"), userid=grantee.id, **args)
    else:
        await client.write(method.format("user_group"), usergroupid=grantee["users_group_id"], **args)


ACTIONS = (grant_user, revoke_user, grant_user_group, revoke_user_group, grant_in_group, revoke_in_group)
