"""The filters, and the parameters that they become."""

from collections.abc import Mapping
from typing import Any

from connectors import InvalidRequest
from connectors.liquidfeedback.client.lfapi import Site
from connectors.liquidfeedback.client.queries import Query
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
    narrows=_IN_ISSUES,
)
AREAS = ListInput(
    "liquidfeedback_areas",
    "Areas",
    "Only these areas, with their issues.",
    optional=True,
    depends_on=[UNITS.id],
    narrows=_IN_ISSUES,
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

_NO_ISSUE: Query = {"issue_id": -1}


def unit_query(filter: Mapping[str, Any]) -> Query:
    return _ids(filter, UNITS, "unit_id")


def area_query(filter: Mapping[str, Any]) -> Query:
    return {**unit_query(filter), **_ids(filter, AREAS, "area_id")}


def issue_query(filter: Mapping[str, Any], site: Site) -> Query:
    query = dict(area_query(filter))
    if since := filter.get(CREATED_SINCE.id):
        query["issue_created_after"] = f"{since}T00:00:00Z"
    if chosen := filter.get(STATES.id):
        states = [state for state in chosen if site.knows(state)]
        query.update({"issue_state": states} if states else _NO_ISSUE)
    return query


def _ids(filter: Mapping[str, Any], entry: ListInput, parameter: str) -> Query:
    ids = filter.get(entry.id)
    if not ids:
        return {}
    if not all(value.isascii() and value.isdecimal() and len(value) < 10 for value in ids):
        raise InvalidRequest(f"{entry.title} holds something that is not an id. Choose from the list again.")
    return {parameter: ids}
