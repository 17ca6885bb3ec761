"""The channel tree, pieced together from one listing for each channel.

Entries name no parent, and a listing may hold children or all descendants. Either way a channel's
parent is the deepest channel that lists it.

The listings are not one snapshot. A folder that moves from a place not yet read to one already read
shows in neither, and takes all that it holds with it. So one pass is never believed about a loss.
"""

import asyncio
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import TypedDict

from connectors import BadReply, TryLater, collecting
from connectors.leverice.client import WORKSPACE, ChannelEntry, Channels, Client, Refused

_MENU_SHORTCUT = "default.commandLink"
_MAX_PASSES = 5
_LISTINGS_AT_ONCE = 16
_MAX_PATH_CHARACTERS = 2**24
"""Of all paths together. Each repeats those above it, so a few small listings can make huge ones."""

Parents = Mapping[str, str]
"""For each channel's id, its parent's id or `WORKSPACE`. The checkpoint of a walk."""


@dataclass(frozen=True)
class Channel:
    """A channel in its place in the tree."""

    id: str
    name: str
    type: str | None
    private: bool | None
    parent: str
    path: str
    level: int


Tree = dict[str, Channel]
"""By id. A parent comes before its children."""


class _Unlistable(BadReply):
    def __init__(self, channel_id: str, name: str, reason: str) -> None:
        super().__init__(
            f'Leverice lists the channel "{name[:100]}" ({channel_id}) but refuses to show what it holds: '
            f"{reason}. Add the Web API's bot to that channel, then try again."
        )
        self.channel_id = channel_id


class Progress(TypedDict):
    """How far the reading of a tree has come. The position of a walk."""

    expected: Parents | None
    """With None, it takes two passes at least. With nothing expected, the first whole pass will do."""
    passes: int
    refusing: list[str]
    """The channels whose listing an earlier pass was refused."""
    listings: dict[str, Channels]
    """Those of the current pass."""
    probed: dict[str, list[str]]
    """What `out_of_sight` found in each missing folder."""


def start(expected: Parents | None) -> Progress:
    """The progress before the first request."""
    return Progress(expected=expected, passes=0, refusing=[], listings={}, probed={})


async def read_tree(client: Client, progress: Progress | None = None) -> Tree:
    """Read until a pass finds every channel where it is expected, or where the pass before found it.

    `progress` is kept up to date, so that after an error the reading can carry on from it.
    """
    progress = progress or start(expected={})
    while progress["passes"] < _MAX_PASSES:
        try:
            with collecting():
                await _list_all(client, progress["listings"])
            tree = _assemble(progress["listings"])
        except CycleError:
            pass  # Two channels changed places meanwhile.
        except _Unlistable as error:
            # If it was deleted meanwhile, the next pass does not come across it.
            if error.channel_id in progress["refusing"]:
                raise
            progress["refusing"].append(error.channel_id)
        else:
            expected, found = progress["expected"], parents_in(tree)
            if expected is not None and expected.items() <= found.items():
                return tree
            progress["expected"] = found
        progress["passes"] += 1
        progress["listings"] = {}
    progress["passes"] = 0
    raise TryLater("Leverice's channels kept moving while they were being read. Try again later.")


async def out_of_sight(client: Client, known: Parents, tree: Tree, progress: Progress) -> dict[str, str]:
    """Those of the known channels that the tree lacks, although their folder still holds them.

    The folder has dodged two passes, or is hidden from the bot. Neither is a deletion.
    """
    missing, probed = {id: parent for id, parent in known.items() if id not in tree}, progress["probed"]
    for folder in sorted((missing.keys() & missing.values()) - probed.keys()):
        try:
            probed[folder] = sorted((missing.keys() & await client.channels(folder)) - {folder})
        except Refused:
            probed[folder] = []
    alive = {id for folder, held in probed.items() if held for id in (folder, *held)}
    return {id: parent for id, parent in missing.items() if id in alive}


def parents_in(tree: Tree) -> dict[str, str]:
    return {channel.id: channel.parent for channel in tree.values()}


def without_shortcuts(listing: Channels) -> Channels:
    return {id: entry for id, entry in listing.items() if entry.get("type") != _MENU_SHORTCUT}


def name_of(channel_id: str, entry: ChannelEntry) -> str:
    return str(entry.get("name") or channel_id)


async def _list_all(client: Client, listings: dict[str, Channels]) -> None:
    """Add the listings that are still missing."""
    seen = {id: entry for listing in listings.values() for id, entry in listing.items()}
    waiting = sorted({WORKSPACE, *seen} - listings.keys())
    while waiting:
        ids, waiting = waiting[:_LISTINGS_AT_ONCE], waiting[_LISTINGS_AT_ONCE:]
        answers = await asyncio.gather(*map(client.channels, ids), return_exceptions=True)
        errors = {}
        for id, answer in zip(ids, answers, strict=True):
            if isinstance(answer, BaseException):
                errors[id] = answer
                continue
            listings[id] = without_shortcuts(answer)
            waiting += sorted(listings[id].keys() - seen.keys())
            seen |= listings[id]
        for id, error in errors.items():
            if isinstance(error, Refused) and id != WORKSPACE:
                raise _Unlistable(id, name_of(id, seen[id]), error.reason)
            raise error


def _assemble(listings: Mapping[str, Channels]) -> Tree:
    listers: defaultdict[str, list[str]] = defaultdict(list)
    for lister, listing in listings.items():
        for id in listing.keys() - {lister}:
            listers[id].append(lister)
    tree = {WORKSPACE: Channel(WORKSPACE, "", None, None, parent="", path="", level=0)}
    room = _MAX_PATH_CHARACTERS
    for id in TopologicalSorter(listers).static_order():
        if id != WORKSPACE:
            parent = max((tree[lister] for lister in listers[id]), key=lambda above: (above.level, above.id))
            entry = listings[parent.id][id]
            name = name_of(id, entry)
            path, level = f"{parent.path}/{name}", parent.level + 1
            if (room := room - len(path)) < 0:
                raise BadReply("Leverice's channels have paths too long to mirror. Shorten their names.")
            tree[id] = Channel(id, name, entry.get("type"), entry.get("private"), parent.id, path, level)
    del tree[WORKSPACE]
    return tree
