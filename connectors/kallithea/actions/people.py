"""Actions on users and user groups."""

from collections.abc import Iterable, Mapping, Sequence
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
    NewPasswordInput,
    UserGroupNameInput,
    some_change,
)
from connectors.kallithea.client import Client
from connectors.kallithea.client.replies import User
from schema import FlagInput, ListInput, TextInput, action

_USERNAME = NameInput("username", "Username", "The name to log in with")
_EMAIL = EmailInput("email", "Email", "An address that no other user has")
_ACTIVE = FlagInput("active", "Active", "yes or no", optional=True)
_PROFILE = (
    TextInput("first_name", "First name", "Plain text", optional=True),
    TextInput("last_name", "Last name", "Plain text", optional=True),
    NewPasswordInput("password", "Password", "Not needed where users log in through LDAP", optional=True),
    _ACTIVE,
    FlagInput("admin", "Administrator", "yes or no", optional=True),
)
_GROUP_NAME = UserGroupNameInput("name", "Name", "Letters, digits, _ . and -")
_USERS = ListInput("users", "Users", "Names, email addresses or Ids, split by commas or lines")


def _check_free(what: str, wanted: str | None, taken: Iterable[str | None]) -> None:
    # Kallithea's API would overwrite the user whose name differs only in letter case.
    if wanted and wanted.lower() in {name.lower() for name in taken if name}:
        raise Conflict(f"The {what} {wanted} already exists in Kallithea. Choose another.")


def _user_fields(given: Mapping[str, Any], others: Sequence[User]) -> Mapping[str, object]:
    _check_free("user", given["username"], (user["username"] for user in others))
    _check_free("email address", given["email"], (email for user in others for email in user["emails"]))
    return {name.replace("_", ""): value for name, value in given.items()}


def _check_administrator_is_left(user: User, known: Sequence[User]) -> None:
    if not any(other["admin"] and other["active"] for other in known if other is not user):
        raise Conflict(f"{user['username']} is the last active administrator. Appoint another first.")


@action("kallithea_create_user", "Create user", "Create a user", _USERNAME, _EMAIL, *_PROFILE)
async def create_user(client: Client, **given: Any) -> None:
    await targets.administrator(client, "create a user")
    await client.write("create_user", **_user_fields(given, await client.users()))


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
    known = await client.users()
    found = targets.pick(client, targets.USER, user, known)
    if False in (given["active"], given["admin"]):
        _check_administrator_is_left(found, known)
    changes = _user_fields(given, [other for other in known if other is not found])
    await client.write("update_user", userid=found["user_id"], **changes)


@action("kallithea_delete_user", "Delete user", "Delete a user who owns nothing, with their comments", USER)
async def delete_user(client: Client, user: str) -> None:
    await targets.administrator(client, "delete a user")
    known = await client.users()
    found = targets.pick(client, targets.USER, user, known, exact=True)
    _check_administrator_is_left(found, known)
    if owned := await _possessions(client, found):
        more = f" and {len(owned) - 20} more" if len(owned) > 20 else ""
        raise Conflict(
            f"{found['username']} owns {', '.join(owned[:20])}{more}. Deactivate the user instead, or first "
            "delete these or hand them to someone else."
        )
    await client.write("delete_user", "Deactivate the user instead.", userid=found["user_id"])


async def _possessions(client: Client, user: User) -> list[str]:
    """Kallithea would delete the owner of a gist or a pull request, and then fail on each list of them."""
    name = user["username"]
    gists = await client.gists(user["user_id"])
    return [
        *(f'gist {gist["gist_id"]} "{(gist["description"] or "")[:50]}"' for gist in gists),
        *(f"repository {each['repo_name']}" for each in await client.repositories() if each["owner"] == name),
        *(
            f"group {each['group_name']}"
            for each in await client.repository_groups()
            if each["owner"] == name
        ),
        *(f"user group {each['group_name']}" for each in await client.user_groups() if each["owner"] == name),
        *(
            f"pull request #{each['pull_request_id']}"
            for each in await targets.pull_requests(client)
            if each["owner"] == name
        ),
    ]


async def _owner_id(client: Client, owner: str | None) -> int | str | None:
    return (await targets.people(client, [owner]))[0].id if owner else None


async def _user_group_names(client: Client) -> set[str]:
    """With those of the groups that the account may not see."""
    hidden = (await client.me())["permissions"]["user_groups"]
    return {*hidden, *(group["group_name"] for group in await client.user_groups())}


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
    rights = (await client.me())["permissions"]["global"]
    if not {"hg.admin", "hg.usergroup.create.true"} & set(rights):
        raise InvalidRequest("This account may not create user groups. Use an administrator's API key.")
    _check_free("user group", name, await _user_group_names(client))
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
    found = await targets.user_group(client, user_group)
    _check_free("user group", name, await _user_group_names(client) - {found["group_name"]})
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
    for person in await targets.people(client, users, everyone=method.startswith("remove")):
        await client.write(method, usergroupid=group_id, userid=person.id)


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
