"""Find the channel or user that an action's argument means. Nothing here changes Leverice."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from connectors import InvalidRequest
from connectors.leverice.client import WORKSPACE, Client, Refused, Users
from connectors.leverice.types import full_name
from connectors.leverice.walks.tree import name_of, read_tree, without_shortcuts
from schema import Candidate, choose, folded, parse_row_id

# Eleven letters and digits, unless they make a plain word such as "Engineering".
_CHANNEL_ID = re.compile(r"(?![A-Z]?[a-z]+$)[A-Za-z0-9]{11}")
_URL = re.compile(r"https?://", re.IGNORECASE)


@dataclass(frozen=True)
class Target:
    """The channel that an action is run in."""

    reference: str
    """What Leverice is given: an id, or the path of a channel that it does not list."""
    type: str | None = None
    """None where it would take the whole tree to know."""


async def find_channel(client: Client, text: str) -> Target:
    """By id, row id, path, name, or a link that holds the id.

    An id or an exact path costs a request or two, and also reaches a channel that is not listed, as
    an archived one may not be. Anything else is looked up in the whole tree.
    """
    if not text.strip("/ "):
        raise InvalidRequest("/ is the workspace, not a channel. Give a path such as /Announcements.")
    id = _id_in(text)
    try:
        if _CHANNEL_ID.fullmatch(id):
            await client.channels(id)
            return Target(id)
        if text.startswith("/") and (target := await _at_path(client, _path(text))):
            return target
    except Refused:
        pass
    tree = await read_tree(client)
    candidates = [
        Candidate(
            Target(each.id, each.type),
            f"{each.path} ({each.id})",
            names=[each.name, f"#{each.name}"],
            ids=[each.id, each.path],
        )
        for each in sorted(tree.values(), key=lambda channel: channel.path)
    ]
    if "/" in text and not _URL.match(text):
        text = _path(text)
    return choose(_known_id(tree, text) or text, candidates, "channel")


def find_user(users: Users, text: str) -> str:
    """The id of a user given by id, row id, email address, full name, or a link that holds the id."""
    candidates = [
        Candidate(
            id,
            str(user.get("email") or f"{full_name(user)} ({id})"),
            names=[full_name(user)],
            ids=[id, str(user.get("email") or "")],
        )
        for id, user in users.items()
    ]
    return choose(_known_id(users, text) or text, candidates, "user")


def same(one: str, other: str) -> bool:
    """Whether people would take two names or paths for the same."""
    return folded(one) == folded(other)


async def _at_path(client: Client, path: str) -> Target | None:
    """None if the path alone does not settle it."""
    await client.channels(path)
    above, _, name = path.rpartition("/")
    listing = await client.channels(above or WORKSPACE)
    namesakes = [id for id, entry in listing.items() if same(name, name_of(id, entry))]
    if not namesakes:
        return Target(path)
    if len(namesakes) > 1 or namesakes[0] not in without_shortcuts(listing):
        return None
    # Still by path: in a recursive listing the namesake of an unlisted channel may lie further down.
    return Target(path, listing[namesakes[0]].get("type"))


def _known_id(ids: Collection[str], text: str) -> str | None:
    """The form of Leverice's links is not documented. A link is only searched, never opened."""
    words = re.findall(r"\w+", text) if _URL.match(text) else [_id_in(text)]
    found = {word for word in words if word in ids}
    if len(found) > 1:
        raise InvalidRequest(f"That link holds several ids: {', '.join(sorted(found))}. Give one of them.")
    return found.pop() if found else None


def _id_in(text: str) -> str:
    key = parse_row_id(text)
    return key[0] if key and len(key) == 1 else text


def _path(text: str) -> str:
    return "".join(f"/{name.strip()}" for name in text.split("/") if name.strip())
