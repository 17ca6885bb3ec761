"""How each type is read."""

from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial

from connectors import Batch, Step, Stream, Walk
from connectors.liquidfeedback import types
from connectors.liquidfeedback.client.issue_names import name_issues
from connectors.liquidfeedback.client.lfapi import Client, Json
from connectors.liquidfeedback.client.paging import Cursor, Page, Reader
from connectors.liquidfeedback.client.queries import Query
from connectors.liquidfeedback.filters import CONTACT_DETAILS, area_query, issue_query, unit_query
from connectors.liquidfeedback.walks.history import walk_issues
from schema import EntityType

Complete = Callable[[Walk[Client], Reader, Page], Awaitable[None]]
"""Adds to a page's records what other endpoints know of them."""


async def _reader(walk: Walk[Client]) -> Reader:
    return Reader(walk.client, await walk.shared("site", walk.client.site))


async def _units(walk: Walk[Client]) -> AsyncIterator[Step]:
    reader = await _reader(walk)
    yield Batch(await reader.all("unit", unit_query(walk.filter)))


async def _areas(walk: Walk[Client]) -> AsyncIterator[Step]:
    reader, query = await _reader(walk), area_query(walk.filter)
    areas: dict[int, Json] = {
        area["id"]: area | {"policy_ids": []} for area in await reader.all("area", query)
    }
    if types.POLICY.id in walk.types:
        for allowed in await reader.all("allowed_policy", query):
            if area := areas.get(allowed["area_id"]):
                area["policy_ids"].append(allowed["policy_id"])
                if allowed.get("default_policy"):
                    area["default_policy_id"] = allowed["policy_id"]
    yield Batch(list(areas.values()))


async def _policies(walk: Walk[Client]) -> AsyncIterator[Step]:
    reader = await _reader(walk)
    yield Batch(await reader.policies())


async def _members(walk: Walk[Client]) -> AsyncIterator[Step]:
    reader = await _reader(walk)
    async for members, cursor in reader.ordered("member", {}, walk.position):
        if CONTACT_DETAILS.id not in walk.filter:
            for member in members:
                member.update(dict.fromkeys(types.CONTACT_KEYS))
        if types.UNIT.id in walk.types:
            await _attach(reader, members, "member", "privilege", "unit_id", only_if="voting_right")
        if types.AREA.id in walk.types:
            await _attach(reader, members, "member", "membership", "area_id")
        yield Batch(members, position=cursor)


async def _delegations(walk: Walk[Client]) -> AsyncIterator[Step]:
    reader = await _reader(walk)
    # An area or issue filter would hide the delegations of wider scopes, which hold there too.
    queries = {
        "unit": unit_query(walk.filter),
        "area": area_query(walk.filter),
        "issue": issue_query(walk.filter, reader.site),
    }
    for scope, query in queries.items():
        outgoing = {**query, "scope": scope, "direction": "out"}
        async for rows, _ in reader.unordered("delegation", outgoing, by=("member", scope)):
            yield Batch(rows)


async def _add_names(walk: Walk[Client], reader: Reader, page: Page) -> None:
    await name_issues(reader, page[0])


async def _add_initiators(walk: Walk[Client], reader: Reader, page: Page) -> None:
    if types.MEMBER.id in walk.types:
        await _attach(reader, page[0], "initiative", "initiator", "member_id")


async def _mark_current(walk: Walk[Client], reader: Reader, page: Page) -> None:
    drafts, more = page
    newest = {draft["initiative_id"]: draft["id"] for draft in drafts}
    if more:
        # The last initiative's drafts may go on in the next page.
        last = drafts[-1]["initiative_id"]
        for draft in await reader.rows("draft", {"initiative_id": last, "current_draft": 1}):
            newest[last] = draft["id"]
    for draft in drafts:
        draft["current"] = draft["id"] == newest[draft["initiative_id"]]


async def _attach(
    reader: Reader, records: list[Json], owner: str, endpoint: str, key: str, only_if: str | None = None
) -> None:
    """Give each record, under `key` with an s, the `key` of each row of `endpoint` that it owns."""
    found: dict[int, list[int]] = {}
    for record in records:
        record[f"{key}s"] = found[record["id"]] = []
    async for row in reader.about(endpoint, owner, list(found)):
        if only_if is None or row.get(only_if):
            found[row[f"{owner}_id"]].append(row[key])


def _of_issues(
    entity_type: EntityType,
    endpoint: str,
    *,
    always: Query | None = None,
    unordered_by: tuple[str, str] | None = None,
    complete: Complete | None = None,
) -> Stream:
    """A type whose rows each belong to one issue."""

    async def walk_type(walk: Walk[Client]) -> AsyncIterator[Step]:
        reader = await _reader(walk)
        read = partial(reader.unordered, by=unordered_by) if unordered_by else reader.ordered

        async def pages(query: Query, cursor: Cursor | None) -> AsyncIterator[Page]:
            async for page in read(endpoint, {**query, **(always or {})}, cursor):
                if complete:
                    await complete(walk, reader, page)
                yield page

        async for step in walk_issues(walk, reader, issue_query(walk.filter, reader.site), pages):
            yield step

    return Stream(entity_type, walk_type)


STREAMS = [
    Stream(types.UNIT, _units),
    Stream(types.AREA, _areas),
    Stream(types.POLICY, _policies),
    Stream(types.MEMBER, _members),
    _of_issues(types.ISSUE, "issue", complete=_add_names),
    _of_issues(types.INITIATIVE, "initiative", complete=_add_initiators),
    _of_issues(types.DRAFT, "draft", complete=_mark_current),
    _of_issues(types.SUGGESTION, "suggestion"),
    _of_issues(types.OPINION, "opinion", unordered_by=("suggestion", "member")),
    _of_issues(types.SUPPORTER, "supporter", always={"snapshot": "latest"}),
    _of_issues(types.INTEREST, "interest", always={"snapshot": "latest"}),
    Stream(types.DELEGATION, _delegations),
    _of_issues(types.VOTE, "vote", unordered_by=("initiative", "member")),
    _of_issues(types.BATTLE, "battle"),
    _of_issues(types.EVENT, "event"),
]
