"""Walks of users, user groups and the users' gists."""

from collections.abc import AsyncIterator
from datetime import UTC, datetime

from connectors import Batch, Kept, Listed, Step, Walk
from connectors.kallithea.client import Client, Json, Refusal
from connectors.kallithea.walks import reads

GIST_OWNERS_PER_WALK = 20


async def users(walk: Walk[Client]) -> AsyncIterator[Step]:
    for batch in reads.batches((await reads.people(walk)).by_name.values()):
        yield Batch([u | {"page": walk.client.page("_admin/users", u["user_id"], "edit")} for u in batch])


async def user_groups(walk: Walk[Client]) -> AsyncIterator[Step]:
    people = await reads.linked_people(walk)
    records = (
        group
        | {
            "page": walk.client.page("_admin/user_groups", group["users_group_id"], "edit"),
            "owner_id": people.id(group["owner"]),
            "member_ids": [people.id(member["username"]) for member in group["members"]],
        }
        for group in await reads.listing(walk, "get_user_groups")
    )
    for batch in reads.batches(records):
        yield Batch(batch)


async def gists(walk: Walk[Client]) -> AsyncIterator[Step]:
    """Gists are listed one owner at a call, so on a large server the other owners take turns.

    An owner's checkpoint holds the turn in which they were last read, and whether they had gists.
    """
    me = await reads.me(walk)
    owners = [user["user_id"] for user in (await reads.listing(walk, "get_users") if me["admin"] else [me])]
    stored = {owner: walk.checkpoints[str(owner)] for owner in owners if str(owner) in walk.checkpoints}
    turn = max((checkpoint["turn"] for checkpoint in stored.values()), default=0) + 1
    waiting = _waiting({owner: stored[owner] for owner in stored if owner != me["user_id"]})
    for owner in sorted(owner for owner in owners if owner > (walk.position or 0)):
        if owner in waiting:
            yield Kept(str(owner), stored[owner])
            continue
        try:
            found = await walk.client.many("get_gists", userid=owner)
        except Refusal as refusal:
            if refusal.missing:
                continue
            raise
        for batch in reads.batches(_gist(walk.client, gist, owner) for gist in found):
            yield Batch(batch, str(owner))
        yield Listed(str(owner), {"turn": turn, "any": bool(found)}, position=owner)


def _waiting(stored: dict[int, Json]) -> set[int]:
    """Whose turn it is not. Few users have gists, and half of the places are kept for them."""
    queue = sorted(stored, key=lambda owner: (stored[owner]["turn"], owner))
    first = [owner for owner in queue if stored[owner]["any"]][: GIST_OWNERS_PER_WALK // 2]
    others = [owner for owner in queue if owner not in first]
    return set(others[GIST_OWNERS_PER_WALK - len(first) :])


def _gist(client: Client, gist: Json, owner: int) -> Json:
    expires = 0 < gist["expires"] < datetime(9999, 1, 1, tzinfo=UTC).timestamp()
    return gist | {
        "created": client.moment(gist["created_on"]),
        "expiry": datetime.fromtimestamp(gist["expires"], UTC) if expires else None,
        "page": client.page("_admin/gists", gist["access_id"]),
        "owner_id": owner,
    }
