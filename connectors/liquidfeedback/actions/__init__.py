"""What Fibery can do in LiquidFeedback. The actor is always the owner of the API key."""

import re
from typing import Any

from connectors import InvalidRequest, Unauthorized
from connectors.liquidfeedback.actions.profile import update_profile
from connectors.liquidfeedback.actions.targets import find, listing
from connectors.liquidfeedback.client.lfapi import Client, Json
from connectors.liquidfeedback.client.paging import Reader
from connectors.liquidfeedback.client.queries import Query
from schema import ChoiceInput, FlagInput, LongTextInput, TextInput, action

_HOW = {
    "unit": "Its name, id or address.",
    "area": "Its name, 'Unit / Area', id or address.",
    "issue": "Its number, such as 12 or Issue #12, or its address.",
    "initiative": "Its name, its id, such as 34 or i34, or its address.",
}
_AREA, _ISSUE, _INITIATIVE = (
    TextInput(kind, kind.title(), _HOW[kind]) for kind in ("area", "issue", "initiative")
)
_SCOPES = [
    TextInput(kind, kind.title(), f"{_HOW[kind]} Give one of unit, area and issue.", optional=True)
    for kind in ("unit", "area", "issue")
]
_DRAFT = [
    LongTextInput("text", "Text", "The proposal, in wiki markup."),
    ChoiceInput(
        "markup",
        "Markup",
        "rocketwiki (the default) or compat (traditional wiki syntax).",
        optional=True,
        choices={"rocketwiki": "RocketWiki", "compat": "Traditional"},
    ),
]
_PROPOSAL = [
    TextInput("name", "Name", "The initiative's title."),
    *_DRAFT,
    TextInput("discussion_url", "Discussion URL", "Where the initiative is discussed.", optional=True),
]
_REMOVE: Query = {"delete": 1}


async def _reader(client: Client) -> Reader:
    if not client.has_key:
        raise Unauthorized("LiquidFeedback takes changes from members only. Put an API key in the account.")
    return Reader(client, await client.describe())


async def _target(client: Client, kind: str, text: str) -> Query:
    return {f"{kind}_id": (await find(await _reader(client), kind, text))["id"]}


def _draft(text: str, markup: str | None) -> Query:
    return {"content": text, "formatting_engine": markup or "rocketwiki"}


def _proposal(name: str, text: str, markup: str | None, discussion_url: str | None) -> Query:
    link = discussion_url or ""
    if link and not re.fullmatch(r"https?://\S+", link, re.IGNORECASE):
        raise InvalidRequest("Discussion URL is not a web address. Write it like https://example.org/forum.")
    return {"initiative_name": name, "initiative_discussion_url": link, **_draft(text, markup)}


@action(
    "liquidfeedback_create_issue",
    "Create issue",
    "Opens a new issue with its first initiative. The author does not become a supporter.",
    _AREA,
    *_PROPOSAL,
    TextInput("policy", "Policy", "Its name, id or address. By default, the area's default.", optional=True),
)
async def create_issue(client: Client, area: str, policy: str | None, **proposal: Any) -> None:
    form, reader = _proposal(**proposal), await _reader(client)
    place = await find(reader, "area", area)
    if place.get("active") is False:
        raise InvalidRequest(f"The area {listing([place])} is inactive. Choose an active one.")
    rules = await _policy(reader, place, policy)
    await client.post("draft", {"area_id": place["id"], "policy_id": rules["id"], **form})


async def _policy(reader: Reader, area: Json, text: str | None) -> Json:
    allowed = {row["policy_id"]: row for row in await reader.all("allowed_policy", {"area_id": area["id"]})}
    usable = [row for row in await reader.policies() if row["id"] in allowed and row.get("active", True)]
    if text:
        wanted = await find(reader, "policy", text)
        chosen = [row for row in usable if row["id"] == wanted["id"]]
    else:
        chosen = [row for row in usable if allowed[row["id"]].get("default_policy")] or usable
    if len(chosen) != 1:
        cause = "does not allow that policy" if text else "has no default policy"
        remedy = f"Choose one of: {listing(usable)}" if usable else "Ask an administrator to allow one"
        raise InvalidRequest(f"The area {listing([area])} {cause}. {remedy}.")
    return chosen[0]


@action(
    "liquidfeedback_create_initiative",
    "Create competing initiative",
    "Adds an initiative to an issue whose voting has not begun.",
    _ISSUE,
    *_PROPOSAL,
)
async def create_initiative(client: Client, issue: str, **proposal: Any) -> None:
    await client.post("draft", {**_proposal(**proposal), **await _target(client, "issue", issue)})


@action(
    "liquidfeedback_create_draft",
    "Post new draft",
    "Gives one of your initiatives a new text, during admission or discussion.",
    _INITIATIVE,
    *_DRAFT,
)
async def create_draft(client: Client, initiative: str, text: str, markup: str | None) -> None:
    await client.post("draft", {**await _target(client, "initiative", initiative), **_draft(text, markup)})


async def _current_draft(client: Client, initiative: str) -> Query:
    reader = await _reader(client)
    found = await find(reader, "initiative", initiative)
    drafts = await reader.rows("draft", {"initiative_id": found["id"], "current_draft": 1})
    if len(drafts) != 1:
        raise InvalidRequest(f"The initiative {listing([found])} has no current draft. Post one first.")
    return {"initiative_id": found["id"], "draft_id": drafts[0]["id"]}


@action(
    "liquidfeedback_support",
    "Support initiative",
    "Supports its current draft, until voting begins.",
    _INITIATIVE,
)
async def support(client: Client, initiative: str) -> None:
    await client.post("supporter", await _current_draft(client, initiative))


@action("liquidfeedback_withdraw_support", "Withdraw support", "Possible until voting begins.", _INITIATIVE)
async def withdraw_support(client: Client, initiative: str) -> None:
    await client.post("supporter", {**await _current_draft(client, initiative), **_REMOVE})


@action("liquidfeedback_add_interest", "Add interest", "Declares your interest in an issue.", _ISSUE)
async def add_interest(client: Client, issue: str) -> None:
    await client.post("interest", await _target(client, "issue", issue))


@action(
    "liquidfeedback_remove_interest",
    "Remove interest",
    "Ends your interest in an issue, and with it your support for its initiatives.",
    _ISSUE,
)
async def remove_interest(client: Client, issue: str) -> None:
    await client.post("interest", {**await _target(client, "issue", issue), **_REMOVE})


@action("liquidfeedback_join_area", "Join area", "Makes you a member of an area.", _AREA)
async def join_area(client: Client, area: str) -> None:
    await client.post("membership", await _target(client, "area", area))


@action("liquidfeedback_leave_area", "Leave area", "Ends your membership of an area.", _AREA)
async def leave_area(client: Client, area: str) -> None:
    await client.post("membership", {**await _target(client, "area", area), **_REMOVE})


async def _scope(client: Client, scopes: dict[str, str | None]) -> Query:
    given = [(kind, text) for kind, text in scopes.items() if text]
    if len(given) != 1:
        raise InvalidRequest("A delegation holds in one place. Fill in exactly one of Unit, Area and Issue.")
    return await _target(client, *given[0])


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
    client: Client, trustee: str | None, opt_out: bool | None, **scopes: str | None
) -> None:
    if bool(trustee) == bool(opt_out):
        raise InvalidRequest(
            "A delegation needs a trustee or an opt-out. Fill in Trustee, or set Opt out to yes."
        )
    if opt_out and scopes["unit"]:
        raise InvalidRequest("There is nothing to opt out of in a unit. Remove the delegation instead.")
    form = {**await _scope(client, scopes), "trustee_id": ""}
    if trustee:
        form["trustee_id"] = (await _target(client, "member", trustee))["member_id"]
        if form["trustee_id"] == await client.member_id():
            raise InvalidRequest("The trustee is the owner of the API key. Choose another member.")
    await client.post("delegation", form)


@action(
    "liquidfeedback_remove_delegation",
    "Remove delegation",
    "Removes your delegation or opt-out in a unit, an area or an issue.",
    *_SCOPES,
)
async def remove_delegation(client: Client, **scopes: str | None) -> None:
    await client.post("delegation", {**await _scope(client, scopes), **_REMOVE})


ACTIONS = [
    create_issue,
    create_initiative,
    create_draft,
    support,
    withdraw_support,
    add_interest,
    remove_interest,
    join_area,
    leave_area,
    set_delegation,
    remove_delegation,
    update_profile,
]
