"""Find the thing that an action's argument names: by id, synced row id, address, name or path."""

import re
from collections.abc import AsyncIterator
from urllib.parse import unquote

from connectors import InvalidRequest, NotFound
from connectors.liquidfeedback.client.issue_names import name_issues
from connectors.liquidfeedback.client.lfapi import Json
from connectors.liquidfeedback.client.paging import Reader
from connectors.liquidfeedback.client.queries import Query
from schema import parse_row_id

_ID = "([0-9]{1,9})"
_MOST_NAMED = 20


async def find(reader: Reader, kind: str, text: str) -> Json:
    """The one unit, area, policy, member, issue or initiative that `text` can mean."""
    certain = _certain_id(kind, text)
    number = certain or (text if re.fullmatch(_ID, text) else None)
    matches = await reader.rows(kind, {f"{kind}_id": number}) if number else []
    matches = [row for row in matches if row["id"] == int(number or 0)]
    offered: list[str] = []
    if not certain:
        named, offered = await _named(reader, kind, text)
        matches += [row for row in named if row["id"] not in [match["id"] for match in matches]]
    if len(matches) > 1:
        raise InvalidRequest(
            f"More than one {kind} matches “{text}”: {listing(matches)}. Give its id with a #, "
            f"such as #{matches[0]['id']}."
        )
    if not matches:
        what = "open initiative" if kind == "initiative" and not number else kind
        remedy = f"Choose one of: {', '.join(offered)}" if offered else "Give its id or its address"
        raise NotFound(f"LiquidFeedback has no {what} “{text[:200]}”. {remedy}.")
    return matches[0]


def listing(rows: list[Json]) -> str:
    return ", ".join(map(_label, rows[:_MOST_NAMED]))


async def area_paths(reader: Reader, query: Query) -> list[Json]:
    """Areas, each with a `path`: names repeat from unit to unit."""
    units = {unit["id"]: unit.get("name") for unit in await reader.all("unit", {})}
    areas = await reader.all("area", query)
    return [area | {"path": f"{units.get(area.get('unit_id'))} / {area.get('name')}"} for area in areas]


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


async def _named(reader: Reader, kind: str, text: str) -> tuple[list[Json], list[str]]:
    """The rows with this name or path, and some of the choices there are."""
    wanted, matches, offered = _plain(text), [], []
    async for rows in _candidates(reader, kind, text):
        matches += [row for row in rows if wanted in (_plain(row.get("name")), _plain(row.get("path")))]
        if kind in ("unit", "area", "policy"):
            offered = [_label(row) for row in rows[:_MOST_NAMED]] + ["…"] * (len(rows) > _MOST_NAMED)
    exact = [row for row in matches if text in (row.get("name"), row.get("path"))]
    return exact or matches, offered


async def _candidates(reader: Reader, kind: str, text: str) -> AsyncIterator[list[Json]]:
    if kind == "policy":
        yield await reader.policies()
    elif kind == "area":
        yield await area_paths(reader, {})
    elif kind == "unit":
        yield await reader.all(kind, {})
    elif kind == "issue":
        if start := re.match(f"issue #{_ID}:", text, re.IGNORECASE):
            issues = await reader.rows(kind, {"issue_id": start[1]})
            await name_issues(reader, issues)
            yield issues
    else:
        # No action can touch a closed initiative. The search has its own syntax, so it gets numbers only.
        query: dict[str, str | int] = {"issue_closed": 0} if kind == "initiative" else {}
        if re.fullmatch(_ID, text):
            query[f"{kind}_search"] = text
        async for rows, _ in reader.ordered(kind, query):
            yield rows


def _label(row: Json) -> str:
    return f"{row.get('path') or row.get('name') or 'unnamed'} (#{row['id']})"


def _plain(name: str | None) -> str:
    return "/".join(" ".join(part.split()) for part in (name or "").casefold().split("/"))
