"""Leverice has no paging and no times, so each walk reads everything."""

from collections.abc import AsyncIterator, Sequence
from copy import deepcopy

from connectors import Batch, Listed, Seen, Step, TryLater, Walk
from connectors.leverice.client import Client
from connectors.leverice.filters import ROOT_CHANNELS, SKIP_DEACTIVATED
from connectors.leverice.walks.tree import Parents, Progress, out_of_sight, parents_in, read_tree, start
from schema import Record

_BATCH_SIZE = 1000


async def walk_users(walk: Walk[Client]) -> AsyncIterator[Step]:
    """Every user, from one reply."""
    users = [{**user, "id": id} for id, user in (await walk.client.users()).items()]
    if SKIP_DEACTIVATED.id in walk.filter:
        users = [user for user in users if user.get("status") != "DEACTIVATED"]
    for batch in _batches(users):
        yield batch


async def walk_channels(walk: Walk[Client]) -> AsyncIterator[Step]:
    """Reads the whole tree even for a few roots: they may have moved, and paths start at the top."""
    known: Parents | None = walk.checkpoints.get("")
    if walk.position:
        # Twice, since the ledger keeps copies of its own.
        walk.client.charge([walk.position] * 2)
    progress: Progress = deepcopy(walk.position) or start(expected=known)
    try:
        tree = await read_tree(walk.client, progress)
        hidden = await out_of_sight(walk.client, known or {}, tree, progress)
    except TryLater:
        # It holds all listings so far, which is too much to store after each one.
        yield Step(position=progress)
        raise
    roots = walk.filter.get(ROOT_CHANNELS.id)
    records: dict[str, Record] = {}
    for channel in tree.values():
        parent = channel.parent if channel.parent in records else None
        if parent or not roots or channel.id in roots:
            records[channel.id] = vars(channel) | {"parent": parent}
    for batch in _batches(list(records.values())):
        yield batch
    if hidden:
        yield Seen(list(hidden))
    yield Listed(checkpoint=parents_in(tree) | hidden)


def _batches(records: Sequence[Record]) -> list[Batch]:
    return [Batch(records[start : start + _BATCH_SIZE]) for start in range(0, len(records), _BATCH_SIZE)]
