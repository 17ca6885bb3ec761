"""Walks of users, user groups and the users' gists."""

from collections.abc import AsyncIterator, Iterable
from datetime import UTC, datetime
from typing import TypedDict

from connectors import Batch, Kept, Listed, Skipped, Step, Walk
from connectors.kallithea import types
from connectors.kallithea.client import Client, Refusal
from connectors.kallithea.client.replies import Gist, User
from connectors.kallithea.walks import parts, reads
from schema import Record

GIST_OWNERS_PER_WALK = 20


class GistCheckpoint(TypedDict):
    """The turn in which an owner's gists were last read, and whether there were any."""

    turn: int
    any: bool


class People:
    """The users whom the account can see. Kallithea refers to them by name, and rows link by id."""

    def __init__(self, users: Iterable[User] = ()) -> None:
        self.users = sorted({user["user_id"]: user for user in users}.values(), key=lambda u: u["user_id"])
        self._by_name = {user["username"]: user for user in self.users}
        self._by_address = {
            str(address).lower(): user["user_id"]
            for user in self.users
            for address in (user["username"], user["email"], *user["emails"])
            if address
        }

    @classmethod
    async def read(cls, walk: Walk[Client], *, afresh: bool = False) -> "People":
        me = await reads.me(walk)
        if me["admin"]:
            return cls(await reads.users(walk))
        # An ordinary key meets other users only as members of groups and followers of repositories.
        remembered, followers = [], []
        for listed in await reads.repositories(walk):
            if not afresh and (checkpoint := parts.passed_over(walk, listed)):
                remembered += checkpoint["followers"]
            elif repository := await reads.details(walk, listed["repo_id"]):
                followers += repository["followers"]
        members = [user for group in await reads.user_groups(walk) for user in group["members"]]
        return cls([*remembered, *followers, *members, me])

    @classmethod
    async def linked(cls, walk: Walk[Client]) -> "People":
        """For rows that need users only to link to them."""
        return await cls.read(walk) if types.USER.id in walk.types else cls()

    def id(self, username: str) -> int | None:
        return self._by_name[username]["user_id"] if username in self._by_name else None

    def email(self, username: str) -> str | None:
        return self._by_name[username]["email"] if username in self._by_name else None

    def author(self, address: str) -> int | None:
        """The id of the user with this email address or user name, in lower case."""
        return self._by_address.get(address)


async def remember_followers(walk: Walk[Client]) -> AsyncIterator[Step]:
    """For a type with no parts of its own. With these, a check need not read every repository's followers."""
    if types.USER.id in walk.types and not (await reads.me(walk))["admin"]:
        async for step in parts.each_repository_whole(walk, lambda repository: ()):
            yield step


async def users(walk: Walk[Client]) -> AsyncIterator[Step]:
    people = await People.read(walk)
    if walk.check and await _lacks_a_stored_user(walk, people):
        # They may have begun to follow a repository that this check passes over.
        people = await People.read(walk, afresh=True)
    for batch in reads.batches(people.users):
        yield Batch([{**u, "page": walk.client.page("_admin/users", u["user_id"], "edit")} for u in batch])
    async for step in remember_followers(walk):
        yield step


async def _lacks_a_stored_user(walk: Walk[Client], people: People) -> bool:
    new = await walk.unknown(user["user_id"] for user in people.users)
    return len(people.users) - len(new) < await walk.count()


async def user_groups(walk: Walk[Client]) -> AsyncIterator[Step]:
    people = await People.linked(walk)
    records = (
        {
            **group,
            "page": walk.client.page("_admin/user_groups", group["users_group_id"], "edit"),
            "owner_id": people.id(group["owner"]),
            "member_ids": [people.id(member["username"]) for member in group["members"]],
        }
        for group in await reads.user_groups(walk)
    )
    for batch in reads.batches(records):
        yield Batch(batch)
    async for step in remember_followers(walk):
        yield step


async def gists(walk: Walk[Client]) -> AsyncIterator[Step]:
    """Gists are listed one owner at a call, so on a large server the other owners take turns."""
    me = await reads.me(walk)
    owners = [user["user_id"] for user in (await reads.users(walk) if me["admin"] else [me])]
    stored: dict[int, GistCheckpoint] = {
        owner: walk.checkpoints[str(owner)] for owner in owners if str(owner) in walk.checkpoints
    }
    turn = max((checkpoint["turn"] for checkpoint in stored.values()), default=0) + 1
    waiting = _waiting({owner: stored[owner] for owner in stored if owner != me["user_id"]})
    for owner in sorted(owner for owner in owners if owner > (walk.position or 0)):
        if owner in stored and walk.check and walk.check.turn is None:
            yield Skipped(str(owner))
            continue
        if owner in waiting:
            yield Kept(str(owner), stored[owner])
            continue
        try:
            found = await walk.client.gists(owner)
        except Refusal as refusal:
            if refusal.missing:
                continue
            raise
        for batch in reads.batches(_gist(walk.client, gist, owner) for gist in found):
            yield Batch(batch, str(owner))
        yield Listed(str(owner), GistCheckpoint(turn=turn, any=bool(found)), position=owner)


def _waiting(stored: dict[int, GistCheckpoint]) -> set[int]:
    """Whose turn it is not. Few users have gists, and half of the places are kept for them."""
    queue = sorted(stored, key=lambda owner: (stored[owner]["turn"], owner))
    first = [owner for owner in queue if stored[owner]["any"]][: GIST_OWNERS_PER_WALK // 2]
    others = [owner for owner in queue if owner not in first]
    return set(others[GIST_OWNERS_PER_WALK - len(first) :])


def _gist(client: Client, gist: Gist, owner: int) -> Record:
    expires = 0 < gist["expires"] < datetime(9999, 1, 1, tzinfo=UTC).timestamp()
    return {
        **gist,
        "created": client.moment(gist["created_on"]),
        "expiry": datetime.fromtimestamp(gist["expires"], UTC) if expires else None,
        "page": client.page("_admin/gists", gist["access_id"]),
        "owner_id": owner,
    }
