"""What Fibery's buttons and rules can do in Leverice."""

import re
from typing import Any

from connectors import Conflict, ConnectorError, InvalidRequest, TryLater
from connectors.leverice.client import WORKSPACE, Client, Refused
from connectors.leverice.targets import find_channel, find_user, same
from connectors.leverice.tree import name_of, read_tree
from connectors.leverice.types import FOLDER, PUBLIC_CHANNEL
from schema import ChoiceInput, FlagInput, ListInput, LongTextInput, TextInput, action

_CHANNEL_FORMS = "A path such as /Engineering/Releases, a name that only one channel has, or an id."
_CHANNEL = TextInput("channel", "Channel", _CHANNEL_FORMS)
# No leading hyphen: Leverice might read the address as an option.
_EMAIL = re.compile(r"(?:[^<>@]*<|mailto:)?(\w[^@\s,;<>]*@[^@\s,;<>]+\.[^@\s,;<>]+)>?", re.IGNORECASE)
_REJECTIONS: dict[str, tuple[type[InvalidRequest], str]] = {
    "wrongEmails": (InvalidRequest, "it takes the address for a wrong one. Check its spelling."),
    "existedEmails": (Conflict, "a user with this address already exists. No invitation is needed."),
    "deactivatedEmails": (Conflict, "this user is deactivated. Ask a workspace administrator to undo that."),
}


@action(
    "leverice_post",
    "Post to Leverice",
    "Post a message as the Web API's bot, which is subscribed to the channel if need be.",
    _CHANNEL,
    LongTextInput("message", "Message", "Posted exactly as typed."),
)
async def post(client: Client, channel: str, message: str) -> None:
    target = await find_channel(client, channel)
    if target.type == FOLDER:
        raise InvalidRequest(f'"{channel}" is a folder, which takes no posts. Give a channel inside it.')
    await _change_as_subscriber(client, target.reference, "post", "-m", message)


@action(
    "leverice_invite_user",
    "Invite a Leverice user",
    "Invite someone to the workspace. Fails if Leverice rejects the address or already knows it.",
    TextInput("email", "Email", "One address, such as ada@example.org."),
    ChoiceInput(
        "role",
        "Role",
        "Member (the default) or Admin.",
        optional=True,
        choices={"projectMember": "Member", "projectAdmin": "Admin"},
    ),
)
async def invite_user(client: Client, email: str, role: str | None) -> None:
    if len(email) > 500 or not (match := _EMAIL.fullmatch(email)):
        raise InvalidRequest("Email must be one address. Write it like ada@example.org.")
    roles = ["-r", "projectMember", *(["-r", role] if role == "projectAdmin" else [])]
    answer = await _change(client, WORKSPACE, "inviteUser", "-e", match[1], *roles)
    # A rejected address is reported beside the status "success".
    for event in answer.get("events") or []:
        for key, (error, reason) in _REJECTIONS.items():
            if event.get(key):
                raise error(f"Leverice did not invite {match[1]}: {reason}")


@action(
    "leverice_deactivate_users",
    "Deactivate Leverice users",
    "Deactivate users or withdraw their invitations. The Web API cannot undo it.",
    ListInput("users", "Users", "Email addresses, full names or ids, separated by commas or lines."),
)
async def deactivate_users(client: Client, users: list[str]) -> None:
    everyone = await client.users()
    chosen = {find_user(everyone, text): text for text in users}
    for id, text in chosen.items():
        if everyone[id].get("status") == "SYSTEM":
            raise InvalidRequest(f'"{text}" is a bot, maybe the one behind this account. Leave it out.')
    done: list[str] = []
    for id, text in chosen.items():
        if everyone[id].get("status") == "DEACTIVATED":
            continue
        try:
            # One at a time, which is the only form that is documented.
            await _change(client, WORKSPACE, "deactivateUsers", id)
        except ConnectorError as error:
            if not done:
                raise
            kind = InvalidRequest if isinstance(error, TryLater) else type(error)
            raise kind(f"Deactivated {', '.join(done)}, then stopped at {text}. {error.message}") from None
        done.append(text)


@action("leverice_subscribe", "Subscribe the Leverice bot", "Subscribe the bot to a channel.", _CHANNEL)
async def subscribe(client: Client, channel: str) -> None:
    target = await find_channel(client, channel)
    try:
        await _change(client, target.reference, "subscribe")
    except InvalidRequest as error:
        if "already subscribed" not in error.message.lower():
            raise


@action(
    "leverice_archive",
    "Archive a Leverice channel",
    "Archive a channel for the bot, which suggests the same to its members. A new post undoes it.",
    _CHANNEL,
)
async def archive(client: Client, channel: str) -> None:
    await _change_as_subscriber(client, (await find_channel(client, channel)).reference, "archive")


@action("leverice_unarchive", "Unarchive a Leverice channel", "Bring an archived channel back.", _CHANNEL)
async def unarchive(client: Client, channel: str) -> None:
    await _change_as_subscriber(client, (await find_channel(client, channel)).reference, "unarchive")


@action(
    "leverice_create_channel",
    "Create a Leverice channel",
    "Create a channel or a folder. Fails if the parent already holds one of that name.",
    TextInput("name", "Name", "One line, without / or \\."),
    TextInput("parent", "Parent", f"{_CHANNEL_FORMS} Leave it empty for the top level.", optional=True),
    ChoiceInput(
        "type",
        "Type",
        "Channel (the default) or Folder.",
        optional=True,
        choices={"channel": PUBLIC_CHANNEL, "folder": FOLDER},
    ),
    FlagInput("private", "Private", "Yes or no (the default).", optional=True),
)
async def create_channel(
    client: Client, name: str, parent: str | None, type: str | None, private: bool | None
) -> None:
    if re.search(r"^-|[/\\\x00-\x1f]", name):
        raise InvalidRequest(
            "Name must be one line, hold no / or \\ and not start with a hyphen. To create the channel "
            "inside another, fill in Parent."
        )
    above = WORKSPACE if parent in (None, WORKSPACE) else (await find_channel(client, str(parent))).reference
    await _refuse_if_taken(client, above, name)
    kind = FOLDER if type == "folder" else PUBLIC_CHANNEL
    flags = ["--make-private"] if private else []
    await _change(client, above, "createChannel", "-channel-type", kind, "-name", name, *flags)


async def _refuse_if_taken(client: Client, parent: str, name: str) -> None:
    if not any(same(name, name_of(id, entry)) for id, entry in (await client.channels(parent)).items()):
        return
    # The listing may be recursive, and the namesake further down.
    for channel in (await read_tree(client, expected={})).values():
        beside = parent == channel.parent or same(parent, channel.path.removesuffix(f"/{channel.name}"))
        if beside and same(name, channel.name):
            raise Conflict(f"The channel {channel.path} already exists. Choose another name or parent.")


async def _change_as_subscriber(client: Client, channel: str, *command: str) -> None:
    """No command tells whether the bot is subscribed, so it always subscribes first."""
    trouble = ""
    try:
        # Not marked as a write: it is safe to repeat, and the change itself has not been sent yet.
        await client.run(channel, "subscribe")
    except Refused as refusal:
        # It may only mean that the bot is subscribed already. The command will show.
        trouble = f" (and to subscribe, it said: {refusal.reason})"
    await _change(client, channel, *command, trouble=trouble)


async def _change(client: Client, channel: str, *command: str, trouble: str = "") -> dict[str, Any]:
    try:
        return await client.run(channel, *command, write=True)
    except Refused as refusal:
        raise InvalidRequest(
            f"Leverice refused {command[0]}: {refusal.reason}{trouble}. Check the arguments and the "
            "rights of the Web API's bot."
        ) from None


ACTIONS = [post, invite_user, deactivate_users, subscribe, archive, unarchive, create_channel]
