"""Take part: support, interest, membership of areas, and delegation."""

from connectors import InvalidRequest
from connectors.liquidfeedback.actions import targets
from connectors.liquidfeedback.actions.actor import Actor, sign_in
from connectors.liquidfeedback.actions.proposals import refuse_revoked
from connectors.liquidfeedback.actions.targets import AREA, INITIATIVE, ISSUE, label
from connectors.liquidfeedback.client.lfapi import Lfapi, Query, Reader, endpoints
from connectors.liquidfeedback.client.records import Initiative
from schema import FlagInput, TextInput, action

_SCOPES = [
    TextInput(kind, kind.title(), f"{targets.HOW[kind]} Give one of unit, area and issue.", optional=True)
    for kind in ("unit", "area", "issue")
]
_REMOVE: Query = {"delete": 1}


@action(
    "liquidfeedback_support",
    "Support initiative",
    "Supports its current draft, until voting begins.",
    INITIATIVE,
)
async def support(client: Lfapi, initiative: str) -> None:
    reader = (await sign_in(client, to_be_counted=True)).reader
    found = await targets.find_initiative(reader, initiative)
    refuse_revoked(found)
    await client.post("supporter", await _current_draft(reader, found))


@action("liquidfeedback_withdraw_support", "Withdraw support", "Possible until voting begins.", INITIATIVE)
async def withdraw_support(client: Lfapi, initiative: str) -> None:
    reader = (await sign_in(client)).reader
    found = await targets.find_initiative(reader, initiative)
    await client.post("supporter", {**await _current_draft(reader, found), **_REMOVE})


@action("liquidfeedback_add_interest", "Add interest", "Declares your interest in an issue.", ISSUE)
async def add_interest(client: Lfapi, issue: str) -> None:
    found = await targets.find_issue((await sign_in(client, to_be_counted=True)).reader, issue)
    await client.post("interest", {"issue_id": found["id"]})


@action(
    "liquidfeedback_remove_interest",
    "Remove interest",
    "Ends your interest in an issue, and with it your support for its initiatives.",
    ISSUE,
)
async def remove_interest(client: Lfapi, issue: str) -> None:
    found = await targets.find_issue((await sign_in(client)).reader, issue)
    await client.post("interest", {"issue_id": found["id"], **_REMOVE})


@action("liquidfeedback_join_area", "Join area", "Makes you a member of an area.", AREA)
async def join_area(client: Lfapi, area: str) -> None:
    found = await targets.find_area((await sign_in(client, to_be_counted=True)).reader, area)
    await client.post("membership", {"area_id": found["id"]})


@action("liquidfeedback_leave_area", "Leave area", "Ends your membership of an area.", AREA)
async def leave_area(client: Lfapi, area: str) -> None:
    found = await targets.find_area((await sign_in(client)).reader, area)
    await client.post("membership", {"area_id": found["id"], **_REMOVE})


@action(
    "liquidfeedback_set_delegation",
    "Set delegation",
    "Delegates your vote in a unit, an area or an issue, in place of any delegation you have there.",
    *_SCOPES,
    TextInput("trustee", "Trustee", "The member's name, id or address.", optional=True),
    FlagInput(
        "opt_out",
        "Opt out",
        "Yes, in place of a trustee, suspends your wider delegations in this area or issue.",
        optional=True,
    ),
)
async def set_delegation(
    client: Lfapi, trustee: str | None, opt_out: bool | None, **scopes: str | None
) -> None:
    if bool(trustee) == bool(opt_out):
        raise InvalidRequest(
            "A delegation needs a trustee or an opt-out. Fill in Trustee, or set Opt out to yes."
        )
    if opt_out and scopes["unit"]:
        raise InvalidRequest("There is nothing to opt out of in a unit. Remove the delegation instead.")
    actor = await sign_in(client, to_be_counted=True)
    place, unit_id = await _scope(actor.reader, scopes)
    trustee_id: int | str = await _trustee(actor, trustee, unit_id) if trustee else ""
    await client.post("delegation", {**place, "trustee_id": trustee_id})


@action(
    "liquidfeedback_remove_delegation",
    "Remove delegation",
    "Removes your delegation or opt-out in a unit, an area or an issue.",
    *_SCOPES,
)
async def remove_delegation(client: Lfapi, **scopes: str | None) -> None:
    place, _ = await _scope((await sign_in(client)).reader, scopes)
    await client.post("delegation", {**place, **_REMOVE})


async def _current_draft(reader: Reader, initiative: Initiative) -> Query:
    drafts = await reader.rows(endpoints.DRAFT, {"initiative_id": initiative["id"], "current_draft": 1})
    if len(drafts) != 1:
        raise InvalidRequest(f"The initiative {label(initiative)} has no current draft. Post one first.")
    return {"initiative_id": initiative["id"], "draft_id": drafts[0]["id"]}


async def _scope(reader: Reader, scopes: dict[str, str | None]) -> tuple[Query, int]:
    """Where a delegation holds, and the id of the unit in which that lies."""
    match [(kind, text) for kind, text in scopes.items() if text]:
        case [("unit", text)]:
            unit = await targets.find_unit(reader, text)
            return {"unit_id": unit["id"]}, unit["id"]
        case [("area", text)]:
            area = await targets.find_area(reader, text)
            return {"area_id": area["id"]}, area["unit_id"]
        case [("issue", text)]:
            issue = await targets.find_issue(reader, text)
            area = await targets.with_id(reader, endpoints.AREA, issue["area_id"])
            return {"issue_id": issue["id"]}, area["unit_id"]
    raise InvalidRequest("A delegation holds in one place. Fill in exactly one of Unit, Area and Issue.")


async def _trustee(actor: Actor, text: str, unit_id: int) -> int:
    """lfapi takes any member, and a vote that is delegated to one who cannot cast it is lost."""
    member = await targets.find_member(actor.reader, text)
    if member["id"] == actor.member["id"]:
        raise InvalidRequest("The trustee is the owner of the API key. Choose another member.")
    privileges = await actor.reader.rows(endpoints.PRIVILEGE, {"unit_id": unit_id, "member_id": member["id"]})
    if not any(row.get("voting_right") for row in privileges):
        unit = await targets.with_id(actor.reader, endpoints.UNIT, unit_id)
        problem = f"has no voting right in the unit {label(unit)}"
    elif member.get("locked"):
        problem = "is locked"
    else:
        return member["id"]
    raise InvalidRequest(
        f"The trustee {label(member)} {problem}, so the vote would be lost. Choose another member."
    )


ACTIONS = [
    support,
    withdraw_support,
    add_interest,
    remove_interest,
    join_area,
    leave_area,
    set_delegation,
    remove_delegation,
]
