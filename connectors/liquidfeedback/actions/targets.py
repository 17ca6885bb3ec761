"""Find the thing that an action's argument names: by id, synced row id, address, name or path."""

import re
from collections.abc import Awaitable, Callable
from typing import TypeVar
from urllib.parse import unquote

from connectors import NotFound
from connectors.liquidfeedback import types
from connectors.liquidfeedback.client.lfapi import Query, Reader, endpoints
from connectors.liquidfeedback.client.lfapi.endpoints import Endpoint
from connectors.liquidfeedback.client.lfapi.issue_names import add_first_initiatives
from connectors.liquidfeedback.client.records import Area, Initiative, Issue, Member, Named, Policy
from schema import Candidate, TextInput, choose, parse_row_id

Target = TypeVar("Target", bound=Named)

HOW = {
    "unit": "Its name, id or address.",
    "area": "Its name, 'Unit / Area', id or address.",
    "issue": "Its number, such as 12 or Issue #12, or its address.",
    "initiative": "Its name, its id, such as 34 or i34, or its address.",
}
AREA, ISSUE, INITIATIVE = (
    TextInput(kind, kind.title(), HOW[kind]) for kind in ("area", "issue", "initiative")
)
_ID = "([0-9]{1,9})"


async def find_unit(reader: Reader, text: str) -> Named:
    return await _find(reader, endpoints.UNIT, text, lambda: reader.all(endpoints.UNIT, {}))


async def find_area(reader: Reader, text: str) -> Area:
    async def with_paths() -> list[Area]:
        units, areas = await reader.all(endpoints.UNIT, {}), await reader.all(endpoints.AREA, {})
        for area in areas:
            area["path"] = types.area_path(area, units)
        return areas

    return await _find(reader, endpoints.AREA, text, with_paths)


async def find_policy(reader: Reader, text: str) -> Policy:
    return await _find(reader, endpoints.POLICY, text, reader.policies)


async def find_member(reader: Reader, text: str) -> Member:
    return await _find(
        reader, endpoints.MEMBER, text, lambda: reader.all(endpoints.MEMBER, _search("member", text))
    )


async def find_issue(reader: Reader, text: str) -> Issue:
    async def named() -> list[Issue]:
        start = re.match(rf"issue\s+#{_ID}:", text, re.IGNORECASE)
        issues = await reader.rows(endpoints.ISSUE, {"issue_id": start[1]}) if start else []
        await add_first_initiatives(reader, issues)
        for issue in issues:
            issue["name"] = types.issue_name(issue)
        return issues

    return await _find(reader, endpoints.ISSUE, text, named)


async def find_initiative(reader: Reader, text: str) -> Initiative:
    # No action can touch a closed one, so its name is free for an open one.
    query = {"issue_closed": 0, **_search("initiative", text)}
    return await _find(
        reader, endpoints.INITIATIVE, text, lambda: reader.all(endpoints.INITIATIVE, query), "open initiative"
    )


async def with_id(reader: Reader, endpoint: Endpoint[Target], id: int) -> Target:
    for row in await reader.rows(endpoint, {f"{endpoint.name}_id": id}):
        if row["id"] == id:
            return row
    raise NotFound(f"LiquidFeedback has no {endpoint.name} #{id}. Check the id or the address.")


def label(row: Named) -> str:
    return f"{row.get('path') or row.get('name') or 'unnamed'} (#{row['id']})"


async def _find(
    reader: Reader,
    endpoint: Endpoint[Target],
    text: str,
    named: Callable[[], Awaitable[list[Target]]],
    noun: str = "",
) -> Target:
    if certain := _certain_id(endpoint.name, text):
        return await with_id(reader, endpoint, int(certain))
    rows = {row["id"]: row for row in await named()}
    number = int(text) if re.fullmatch(_ID, text) else None
    if number is not None and number not in rows:
        rows |= {row["id"]: row for row in await reader.rows(endpoint, {f"{endpoint.name}_id": number})}
    candidates = []
    for id, row in rows.items():
        found: Named = row
        # A bare number may be one thing's id and another's name.
        names = [found.get("name"), found.get("path"), text if id == number else None]
        candidates.append(Candidate(row, label(row), names=names))
    noun = noun if noun and number is None else endpoint.name
    return choose(text, candidates, noun, hint="You can also give its id, such as #12, or its address.")


def _search(kind: str, text: str) -> Query:
    """lfapi's search has a syntax of its own, so it gets numbers only."""
    return {f"{kind}_search": text} if re.fullmatch(_ID, text) else {}


def _certain_id(kind: str, text: str) -> str | None:
    """The id, where it is spelled in a way that is not taken for a name."""
    if (parts := parse_row_id(text)) and len(parts) == 1 and re.fullmatch(_ID, parts[0]):
        return parts[0]
    prefix = f"#|{kind} ?#" + {"issue": "|issue ", "initiative": "|i"}.get(kind, "")
    if match := re.fullmatch(f"(?:{prefix}){_ID}", text, re.IGNORECASE):
        return match[1]
    # Only the id is taken from an address: the site's pages and its API are often on different hosts.
    page = rf"/{kind}/show/{_ID}(?:\.html)?/?(?:[?#].*)?"
    parameter = rf"/{kind}(?:/show(?:\.html)?\?(?:\S*&)?id|\?(?:\S*&)?{kind}_id)={_ID}(?:[&#].*)?"
    match = re.search(f"(?:{page}|{parameter})$", unquote(text[:2000]), re.IGNORECASE)
    return match and (match[1] or match[2])
