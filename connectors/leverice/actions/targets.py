"""Find the channel or user that an action's argument means. Nothing here changes Leverice."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from difflib import get_close_matches

from connectors import InvalidRequest, NotFound
from connectors.leverice.client import WORKSPACE, Client, Refused, Users
from connectors.leverice.types import full_name
from connectors.leverice.walks.tree import Tree, name_of, read_tree, without_shortcuts
from schema import parse_row_id

# Eleven letters and digits, unless they make a plain word such as "Engineering".
_CHANNEL_ID = re.compile(r"(?![A-Z]?[a-z]+$)[A-Za-z0-9]{11}")
_URL = re.compile(r"https?://", re.IGNORECASE)
_MOST_CHOICES = 20


@dataclass(frozen=True)
class Target:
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
    tree = await read_tree(client, expected={})
    found = _one("channel", text, _channels_matching(tree, text), {c.id: c.path for c in tree.values()})
    return Target(found, tree[found].type)


def find_user(users: Users, text: str) -> str:
    """The id of a user given by id, row id, email address, full name, or a link that holds the id."""
    labels = {id: str(user.get("email") or full_name(user) or id) for id, user in users.items()}
    matches = (
        _ids_matching(users, text)
        or [id for id, user in users.items() if same(text, str(user.get("email") or ""))]
        or [id for id, user in users.items() if same(text, full_name(user))]
    )
    return _one("user", text, matches, labels)


def same(one: str, other: str) -> bool:
    return one.casefold().split() == other.casefold().split()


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


def _channels_matching(tree: Tree, text: str) -> list[str]:
    if matches := _ids_matching(tree, text):
        return matches
    if "/" in text:
        spellings, wanted = {id: channel.path for id, channel in tree.items()}, [_path(text)]
    else:
        spellings, wanted = {id: channel.name for id, channel in tree.items()}, [text, text.lstrip("#")]
    for name in wanted:
        if matches := [id for id, spelling in spellings.items() if same(name, spelling)]:
            exact = [id for id in matches if spellings[id] == name]
            return exact if exact and "/" in text else matches
    return []


def _ids_matching(ids: Collection[str], text: str) -> list[str]:
    # The form of Leverice's links is not documented. A link is only searched, never opened.
    words = re.findall(r"\w+", text) if _URL.match(text) else [_id_in(text)]
    return [word for word in dict.fromkeys(words) if word in ids]


def _id_in(text: str) -> str:
    key = parse_row_id(text)
    return key[0] if key and len(key) == 1 else text


def _path(text: str) -> str:
    return "".join(f"/{name.strip()}" for name in text.split("/") if name.strip())


def _one(kind: str, text: str, matches: list[str], labels: Mapping[str, str]) -> str:
    if len(matches) == 1:
        return matches[0]
    given = "that link" if _URL.match(text) else f'"{text}"'
    if matches:
        choices = _listed(sorted(f"{labels[id][:200]} ({id})" for id in matches))
        raise InvalidRequest(f"More than one {kind} matches {given}: {choices}. Give the id of one.")
    names = [label[:200] for label in labels.values()]
    choices = _listed(get_close_matches(text[:200], names, n=len(names) or 1, cutoff=0))
    raise NotFound(f"Leverice shows the bot no {kind} that matches {given}. Give one of: {choices}.")


def _listed(choices: list[str]) -> str:
    more = len(choices) - _MOST_CHOICES
    return (", ".join(choices[:_MOST_CHOICES]) or "(none)") + (f" and {more} more" if more > 0 else "")
