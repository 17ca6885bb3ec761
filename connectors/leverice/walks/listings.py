"""Leverice has no paging and no times, so each walk reads everything."""

from collections.abc import AsyncIterator, Sequence

from connectors import Batch, Listed, Seen, Step, Walk
from connectors.leverice.client import Client
from connectors.leverice.filters import ROOT_CHANNELS, SKIP_DEACTIVATED
from connectors.leverice.walks.tree import Parents, out_of_sight, parents_in, read_tree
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
    tree = await read_tree(walk.client, expected=known)
    hidden = await out_of_sight(walk.client, known or {}, tree)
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
