"""Actions on channels."""

import re

from connectors import Conflict, InvalidRequest
from connectors.leverice.actions.changes import change, change_as_subscriber
from connectors.leverice.actions.targets import find_channel, same
from connectors.leverice.client import WORKSPACE, Client
from connectors.leverice.types import FOLDER, PUBLIC_CHANNEL
from connectors.leverice.walks.tree import name_of, read_tree
from schema import ChoiceInput, FlagInput, LongTextInput, TextInput, action

_CHANNEL_FORMS = "A path such as /Engineering/Releases, a name that only one channel has, or an id."
_CHANNEL = TextInput("channel", "Channel", _CHANNEL_FORMS)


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
    await change_as_subscriber(client, target.reference, "post", "-m", message)


@action("leverice_subscribe", "Subscribe the Leverice bot", "Subscribe the bot to a channel.", _CHANNEL)
async def subscribe(client: Client, channel: str) -> None:
    target = await find_channel(client, channel)
    try:
        await change(client, target.reference, "subscribe")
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
    await change_as_subscriber(client, (await find_channel(client, channel)).reference, "archive")


@action("leverice_unarchive", "Unarchive a Leverice channel", "Bring an archived channel back.", _CHANNEL)
async def unarchive(client: Client, channel: str) -> None:
    await change_as_subscriber(client, (await find_channel(client, channel)).reference, "unarchive")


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
    await change(client, above, "createChannel", "-channel-type", kind, "-name", name, *flags)


async def _refuse_if_taken(client: Client, parent: str, name: str) -> None:
    if not any(same(name, name_of(id, entry)) for id, entry in (await client.channels(parent)).items()):
        return
    # The listing may be recursive, and the namesake further down.
    for channel in (await read_tree(client)).values():
        beside = parent == channel.parent or same(parent, channel.path.removesuffix(f"/{channel.name}"))
        if beside and same(name, channel.name):
            raise Conflict(f"The channel {channel.path} already exists. Choose another name or parent.")
