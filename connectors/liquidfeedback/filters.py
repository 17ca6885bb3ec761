"""The filters, and what they become for lfapi and for the database."""

from collections.abc import Mapping
from typing import Any

from connectors import InvalidRequest
from connectors.liquidfeedback.client.database import Selection
from connectors.liquidfeedback.client.lfapi import Query, Site
from connectors.liquidfeedback.types import STATE_NAMES
from schema import DateInput, FlagInput, ListInput

_IN_ISSUES = [
    f"liquidfeedback_{name}"
    for name in (
        "issue",
        "initiative",
        "draft",
        "suggestion",
        "opinion",
        "supporter",
        "interest",
        "vote",
        "battle",
        "event",
    )
]

UNITS = ListInput(
    "liquidfeedback_units",
    "Units",
    "Only these units, with their areas and issues. Sub-units must be chosen too.",
    optional=True,
    narrows=["liquidfeedback_unit", "liquidfeedback_area", *_IN_ISSUES],
)
AREAS = ListInput(
    "liquidfeedback_areas",
    "Areas",
    "Only these areas, with their issues.",
    optional=True,
    depends_on=[UNITS.id],
    narrows=["liquidfeedback_area", *_IN_ISSUES],
)
STATES = ListInput(
    "liquidfeedback_issue_states",
    "Issue states",
    "Only issues in these states. An issue that leaves them is removed, with all that belongs to it.",
    optional=True,
    choices=STATE_NAMES,
    narrows=_IN_ISSUES,
)
CREATED_SINCE = DateInput(
    "liquidfeedback_created_since",
    "Issues created since",
    "Only issues created on this day (UTC) or later.",
    optional=True,
    narrows=_IN_ISSUES,
)
CONTACT_DETAILS = FlagInput(
    "liquidfeedback_contact_details",
    "Include members' contact details",
    "Fill in real names, birthdays, addresses, phone numbers, websites and the link to Fibery's users.",
    optional=True,
)
FILTERS = [UNITS, AREAS, STATES, CREATED_SINCE, CONTACT_DETAILS]

Filter = Mapping[str, Any]

_NO_ISSUE: Query = {"issue_id": -1}


def selection(filter: Filter) -> Selection:
    return Selection(
        units=_ids(filter, UNITS),
        areas=_ids(filter, AREAS),
        states=filter.get(STATES.id) or (),
        created_since=filter.get(CREATED_SINCE.id),
        contact_details=CONTACT_DETAILS.id in filter,
    )


def unit_query(filter: Filter) -> Query:
    units = _ids(filter, UNITS)
    return {"unit_id": units} if units else {}


def area_query(filter: Filter) -> Query:
    areas = _ids(filter, AREAS)
    return {**unit_query(filter), "area_id": areas} if areas else unit_query(filter)


def issue_query(filter: Filter, site: Site) -> Query:
    query = dict(area_query(filter))
    if since := filter.get(CREATED_SINCE.id):
        query["issue_created_after"] = f"{since}T00:00:00Z"
    if chosen := filter.get(STATES.id):
        states = [state for state in chosen if site.knows(state)]
        query.update({"issue_state": states} if states else _NO_ISSUE)
    return query


def _ids(filter: Filter, entry: ListInput) -> list[int]:
    ids = filter.get(entry.id) or ()
    if not all(value.isascii() and value.isdecimal() and len(value) < 10 for value in ids):
        raise InvalidRequest(f"{entry.title} holds something that is not an id. Choose from the list again.")
    return list(map(int, ids))
