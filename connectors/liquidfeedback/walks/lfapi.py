"""Walk each type through lfapi."""

from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable

from connectors import Batch, Step, Walk
from connectors.liquidfeedback import types
from connectors.liquidfeedback.client.lfapi import Cursor, Lfapi, Page, Query, Reader, endpoints
from connectors.liquidfeedback.client.lfapi.endpoints import Endpoint
from connectors.liquidfeedback.client.lfapi.issue_names import add_first_initiatives
from connectors.liquidfeedback.client.lfapi.paging import Owner, Row
from connectors.liquidfeedback.client.records import CONTACT_KEYS, Authored, Initiative, Issue
from connectors.liquidfeedback.filters import CONTACT_DETAILS, area_query, issue_query, unit_query
from connectors.liquidfeedback.walks.history import walk_issues

TypeWalk = Callable[[Walk[Lfapi]], AsyncIterator[Step]]
Complete = Callable[[Walk[Lfapi], Reader, Page[Row]], Awaitable[None]]
"""Adds to a page's records what other endpoints know of them."""
DelegationPosition = tuple[int, Cursor | None]
"""The number of the scope, and the place in its list."""


async def _reader(walk: Walk[Lfapi]) -> Reader:
    return Reader(walk.client, await walk.shared("site", walk.client.site))


async def _units(walk: Walk[Lfapi]) -> AsyncIterator[Step]:
    reader = await _reader(walk)
    async for units, cursor in reader.ordered(endpoints.UNIT, unit_query(walk.filter), walk.position):
        yield Batch(units, position=cursor)


async def _areas(walk: Walk[Lfapi]) -> AsyncIterator[Step]:
    reader = await _reader(walk)
    async for areas, cursor in reader.ordered(endpoints.AREA, area_query(walk.filter), walk.position):
        if types.POLICY.id in walk.types:
            by_id = {area["id"]: area for area in areas}
            for area in areas:
                area["policy_ids"] = []
            async for allowed in reader.about(endpoints.ALLOWED_POLICY, "area", list(by_id)):
                area = by_id[allowed["area_id"]]
                area["policy_ids"].append(allowed["policy_id"])
                if allowed.get("default_policy"):
                    area["default_policy_id"] = allowed["policy_id"]
        yield Batch(areas, position=cursor)


async def _policies(walk: Walk[Lfapi]) -> AsyncIterator[Step]:
    reader = await _reader(walk)
    yield Batch(await reader.policies())


async def _members(walk: Walk[Lfapi]) -> AsyncIterator[Step]:
    reader = await _reader(walk)
    withheld = {} if CONTACT_DETAILS.id in walk.filter else dict.fromkeys(CONTACT_KEYS)
    async for members, cursor in reader.ordered(endpoints.MEMBER, {}, walk.position):
        ids = [member["id"] for member in members]
        units, areas = defaultdict(list), defaultdict(list)
        if types.UNIT.id in walk.types:
            async for privilege in reader.about(endpoints.PRIVILEGE, "member", ids):
                if privilege.get("voting_right"):
                    units[privilege["member_id"]].append(privilege["unit_id"])
        if types.AREA.id in walk.types:
            async for membership in reader.about(endpoints.MEMBERSHIP, "member", ids):
                areas[membership["member_id"]].append(membership["area_id"])
        records = [
            {**member, **withheld, "unit_ids": units[member["id"]], "area_ids": areas[member["id"]]}
            for member in members
        ]
        yield Batch(records, position=cursor)


async def _delegations(walk: Walk[Lfapi]) -> AsyncIterator[Step]:
    reader = await _reader(walk)
    # An area or issue filter would hide the delegations of wider scopes, which hold there too.
    scopes: list[tuple[Owner, Query]] = [
        (endpoints.UNIT, unit_query(walk.filter)),
        (endpoints.AREA, area_query(walk.filter)),
        (endpoints.ISSUE, issue_query(walk.filter, reader.site)),
    ]
    start: DelegationPosition = walk.position or (0, None)
    first, cursor = start
    for number, (scope, query) in enumerate(scopes[first:], first):
        outgoing = {**query, "scope": scope.name, "direction": "out"}
        async for rows, after in reader.unordered(
            endpoints.DELEGATION, outgoing, cursor, by=(endpoints.MEMBER, scope)
        ):
            yield Batch(rows, position=after and (number, after))
        cursor = None
        yield Step(position=(number + 1, None))


async def _add_names(walk: Walk[Lfapi], reader: Reader, page: Page[Issue]) -> None:
    await add_first_initiatives(reader, page[0])


async def _add_initiators(walk: Walk[Lfapi], reader: Reader, page: Page[Initiative]) -> None:
    if types.MEMBER.id in walk.types:
        by_id = {initiative["id"]: initiative for initiative in page[0]}
        for initiative in page[0]:
            initiative["member_ids"] = []
        async for initiator in reader.about(endpoints.INITIATOR, "initiative", list(by_id)):
            by_id[initiator["initiative_id"]]["member_ids"].append(initiator["member_id"])


async def _mark_current(walk: Walk[Lfapi], reader: Reader, page: Page[Authored]) -> None:
    drafts, more = page
    newest = {draft["initiative_id"]: draft["id"] for draft in drafts}
    if more:
        # The last initiative's drafts may go on in the next page.
        last = drafts[-1]["initiative_id"]
        for draft in await reader.rows(endpoints.DRAFT, {"initiative_id": last, "current_draft": 1}):
            newest[last] = draft["id"]
    for draft in drafts:
        draft["current"] = draft["id"] == newest[draft["initiative_id"]]


def _of_issues(
    endpoint: Endpoint[Row],
    *,
    always: Query | None = None,
    unordered_by: tuple[Owner, Owner] | None = None,
    complete: Complete[Row] | None = None,
) -> TypeWalk:
    """The walk of a type whose rows each belong to one issue."""

    async def walk_type(walk: Walk[Lfapi]) -> AsyncIterator[Step]:
        reader = await _reader(walk)

        async def pages(query: Query, cursor: Cursor | None) -> AsyncIterator[Page[Row]]:
            query = {**query, **(always or {})}
            async for page in (
                reader.unordered(endpoint, query, cursor, by=unordered_by)
                if unordered_by
                else reader.ordered(endpoint, query, cursor)
            ):
                if complete:
                    await complete(walk, reader, page)
                yield page

        async for step in walk_issues(walk, reader, issue_query(walk.filter, reader.site), pages):
            yield step

    return walk_type


_LATEST_COUNT = {"snapshot": "latest"}
WALKS: dict[str, TypeWalk] = {
    types.UNIT.id: _units,
    types.AREA.id: _areas,
    types.POLICY.id: _policies,
    types.MEMBER.id: _members,
    types.ISSUE.id: _of_issues(endpoints.ISSUE, complete=_add_names),
    types.INITIATIVE.id: _of_issues(endpoints.INITIATIVE, complete=_add_initiators),
    types.DRAFT.id: _of_issues(endpoints.DRAFT, complete=_mark_current),
    types.SUGGESTION.id: _of_issues(endpoints.SUGGESTION),
    types.OPINION.id: _of_issues(endpoints.OPINION, unordered_by=(endpoints.SUGGESTION, endpoints.MEMBER)),
    types.SUPPORTER.id: _of_issues(endpoints.SUPPORTER, always=_LATEST_COUNT),
    types.INTEREST.id: _of_issues(endpoints.INTEREST, always=_LATEST_COUNT),
    types.DELEGATION.id: _delegations,
    types.VOTE.id: _of_issues(endpoints.VOTE, unordered_by=(endpoints.INITIATIVE, endpoints.MEMBER)),
    types.BATTLE.id: _of_issues(endpoints.BATTLE),
    types.EVENT.id: _of_issues(endpoints.EVENT),
}
