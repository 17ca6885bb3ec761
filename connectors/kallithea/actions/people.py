"""Actions on users and user groups."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from connectors import Conflict, InvalidRequest
from connectors.kallithea.actions import targets
from connectors.kallithea.actions.inputs import (
    DESCRIPTION,
    OWNER,
    USER,
    USER_GROUP,
    EmailInput,
    NameInput,
    some_change,
)
from connectors.kallithea.client import Client, Json
from schema import FlagInput, ListInput, PasswordInput, TextInput, action

_USERNAME = NameInput("username", "Username", "The name to log in with")
_EMAIL = EmailInput("email", "Email", "An address that no other user has")
_ACTIVE = FlagInput("active", "Active", "yes or no", optional=True)
_PROFILE = (
    TextInput("first_name", "First name", "Plain text", optional=True),
    TextInput("last_name", "Last name", "Plain text", optional=True),
    PasswordInput("password", "Password", "Not needed where users log in through LDAP", optional=True),
    _ACTIVE,
    FlagInput("admin", "Administrator", "yes or no", optional=True),
)
_GROUP_NAME = NameInput("name", "Name", "Letters, digits, _ . and -")
_USERS = ListInput("users", "Users", "Names, email addresses or Ids, split by commas or lines")


def _check_free(what: str, wanted: str | None, taken: Iterable[str | None]) -> None:
    # Kallithea's API would overwrite the user whose name differs only in letter case.
    if wanted and wanted.lower() in {name.lower() for name in taken if name}:
        raise Conflict(f"The {what} {wanted} already exists in Kallithea. Choose another.")


def _user_fields(given: Json, others: Sequence[Json]) -> Json:
    _check_free("user", given["username"], (user["username"] for user in others))
    _check_free("email address", given["email"], (email for user in others for email in user["emails"]))
    return {name.replace("_", ""): value for name, value in given.items()}


@action("kallithea_create_user", "Create user", "Create a user", _USERNAME, _EMAIL, *_PROFILE)
async def create_user(client: Client, **given: Any) -> None:
    await targets.administrator(client, "create a user")
    await client.write("create_user", **_user_fields(given, await client.many("get_users")))


@action(
    "kallithea_update_user",
    "Update user",
    "Change or deactivate a user. What is left empty stays as it is",
    USER,
    replace(_USERNAME, optional=True),
    replace(_EMAIL, optional=True),
    *_PROFILE,
)
async def update_user(client: Client, user: str, **given: Any) -> None:
    some_change(given)
    await targets.administrator(client, "change a user")
    known = await client.many("get_users")
    found = targets.pick(client, targets.USER, user, known)
    changes = _user_fields(given, [other for other in known if other is not found])
    await client.write("update_user", userid=found["user_id"], **changes)


@action("kallithea_delete_user", "Delete user", "Delete a user who owns nothing, with their comments", USER)
async def delete_user(client: Client, user: str) -> None:
    await targets.administrator(client, "delete a user")
    found = targets.pick(client, targets.USER, user, await client.many("get_users"), exact=True)
    if any(request["owner"] == found["username"] for request in await targets.pull_requests(client)):
        raise Conflict(
            f"{found['username']} has opened pull requests, which Kallithea could no longer list without "
            "that user. Deactivate the user instead."
        )
    hint = "Hand the user's repositories and groups to someone else first, or deactivate the user instead."
    await client.write("delete_user", hint, userid=found["user_id"])


async def _owner_id(client: Client, owner: str | None) -> int | str | None:
    return (await targets.user_ids(client, [owner]))[0] if owner else None


@action(
    "kallithea_create_user_group",
    "Create user group",
    "Create a user group with no members",
    _GROUP_NAME,
    DESCRIPTION,
    OWNER,
    _ACTIVE,
)
async def create_group(
    client: Client, name: str, description: str | None, owner: str | None, active: bool | None
) -> None:
    rights = (await client.one("get_user"))["permissions"]["global"]
    if not {"hg.admin", "hg.usergroup.create.true"} & set(rights):
        raise InvalidRequest("This account may not create user groups. Use an administrator's API key.")
    _check_free("user group", name, (group["group_name"] for group in await client.many("get_user_groups")))
    owner_id = await _owner_id(client, owner)
    await client.write(
        "create_user_group", group_name=name, description=description, owner=owner_id, active=active
    )


@action(
    "kallithea_update_user_group",
    "Update user group",
    "Change a user group. What is left empty stays as it is",
    USER_GROUP,
    replace(_GROUP_NAME, title="New name", optional=True),
    DESCRIPTION,
    OWNER,
    _ACTIVE,
)
async def update_group(
    client: Client,
    user_group: str,
    name: str | None,
    description: str | None,
    owner: str | None,
    active: bool | None,
) -> None:
    known = await client.many("get_user_groups")
    found = targets.pick(client, targets.USER_GROUP, user_group, known)
    _check_free("user group", name, (other["group_name"] for other in known if other is not found))
    owner_id = await _owner_id(client, owner)
    changes = some_change(
        {"group_name": name, "description": description, "owner": owner_id, "active": active}
    )
    await client.write("update_user_group", usergroupid=found["users_group_id"], **changes)


@action(
    "kallithea_delete_user_group",
    "Delete user group",
    "Delete a user group that has no permission on any repository",
    USER_GROUP,
)
async def delete_group(client: Client, user_group: str) -> None:
    found = await targets.user_group(client, user_group, exact=True)
    await client.write("delete_user_group", usergroupid=found["users_group_id"])


async def _change_members(client: Client, method: str, user_group: str, users: list[str]) -> None:
    group_id = (await targets.user_group(client, user_group))["users_group_id"]
    for user_id in await targets.user_ids(client, users):
        await client.write(method, usergroupid=group_id, userid=user_id)


@action("kallithea_add_user_group_members", "Add members", "Add users to a user group", USER_GROUP, _USERS)
async def add_members(client: Client, user_group: str, users: list[str]) -> None:
    await _change_members(client, "add_user_to_user_group", user_group, users)


@action(
    "kallithea_remove_user_group_members",
    "Remove members",
    "Remove users from a user group",
    USER_GROUP,
    _USERS,
)
async def remove_members(client: Client, user_group: str, users: list[str]) -> None:
    await _change_members(client, "remove_user_from_user_group", user_group, users)


ACTIONS = (
    create_user,
    update_user,
    delete_user,
    create_group,
    update_group,
    delete_group,
    add_members,
    remove_members,
)
