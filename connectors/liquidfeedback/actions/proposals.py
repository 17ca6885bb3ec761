"""Post texts: new issues, competing initiatives and new drafts."""

import re
from typing import TypedDict, Unpack

from connectors import InvalidRequest
from connectors.liquidfeedback.actions import targets
from connectors.liquidfeedback.actions.actor import sign_in
from connectors.liquidfeedback.actions.targets import label
from connectors.liquidfeedback.client.lfapi import Lfapi, Query, Reader, Site, endpoints
from connectors.liquidfeedback.client.records import Area, Initiative, Policy
from schema import ChoiceInput, LongTextInput, TextInput, action

_SHORTEST_NAME, _LONGEST_NAME = 3, 140
"""In bytes, as the site counts. The upper limit came with version 3."""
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


class _Proposal(TypedDict):
    name: str
    text: str
    markup: str | None
    discussion_url: str | None


@action(
    "liquidfeedback_create_issue",
    "Create issue",
    "Opens a new issue with its first initiative. The author does not become a supporter.",
    targets.AREA,
    *_PROPOSAL,
    TextInput("policy", "Policy", "Its name, id or address. By default, the area's default.", optional=True),
)
async def create_issue(client: Lfapi, area: str, policy: str | None, **proposal: Unpack[_Proposal]) -> None:
    reader = (await sign_in(client)).reader
    form = _initiative_form(proposal, reader.site)
    place = await targets.find_area(reader, area)
    if place.get("active") is False:
        raise InvalidRequest(f"The area {label(place)} is inactive. Choose an active one.")
    rules = await _policy(reader, place, policy)
    await client.post("draft", {"area_id": place["id"], "policy_id": rules["id"], **form})


@action(
    "liquidfeedback_create_initiative",
    "Create competing initiative",
    "Adds an initiative to an issue whose voting has not begun.",
    targets.ISSUE,
    *_PROPOSAL,
)
async def create_initiative(client: Lfapi, issue: str, **proposal: Unpack[_Proposal]) -> None:
    reader = (await sign_in(client)).reader
    form = _initiative_form(proposal, reader.site)
    await client.post("draft", {"issue_id": (await targets.find_issue(reader, issue))["id"], **form})


@action(
    "liquidfeedback_create_draft",
    "Post new draft",
    "Gives one of your initiatives a new text, during admission or discussion.",
    targets.INITIATIVE,
    *_DRAFT,
)
async def create_draft(client: Lfapi, initiative: str, text: str, markup: str | None) -> None:
    found = await targets.find_initiative((await sign_in(client)).reader, initiative)
    refuse_revoked(found)
    await client.post("draft", {"initiative_id": found["id"], **_draft_form(text, markup)})


def refuse_revoked(initiative: Initiative) -> None:
    if initiative.get("revoked"):
        raise InvalidRequest(f"The initiative {label(initiative)} is revoked. Choose one that is not.")


def _draft_form(text: str, markup: str | None) -> Query:
    return {"content": text, "formatting_engine": markup or "rocketwiki"}


def _initiative_form(proposal: _Proposal, site: Site) -> Query:
    name, link = " ".join(proposal["name"].split()), proposal["discussion_url"] or ""
    length = len(name.encode(errors="replace"))
    if length < _SHORTEST_NAME:
        raise InvalidRequest(
            f"Name is too short for LiquidFeedback. Give at least {_SHORTEST_NAME} characters."
        )
    if length > _LONGEST_NAME and site.core >= (3,):
        raise InvalidRequest(
            f"Name is too long for LiquidFeedback. Keep to {_LONGEST_NAME} characters; an accented one "
            "counts as two or more."
        )
    if link and not re.fullmatch(r"https?://\S+", link, re.IGNORECASE):
        raise InvalidRequest("Discussion URL is not a web address. Write it like https://example.org/forum.")
    draft = _draft_form(proposal["text"], proposal["markup"])
    return {"initiative_name": name, "initiative_discussion_url": link, **draft}


async def _policy(reader: Reader, area: Area, text: str | None) -> Policy:
    rows = await reader.all(endpoints.ALLOWED_POLICY, {"area_id": area["id"]})
    allowed = {row["policy_id"]: row for row in rows}
    active = [row for row in await reader.policies() if row["id"] in allowed and row.get("active", True)]
    usable = [row for row in active if not row.get("polling")]
    if text:
        wanted = await targets.find_policy(reader, text)
        chosen = [row for row in active if row["id"] == wanted["id"]]
    else:
        chosen = [row for row in active if allowed[row["id"]].get("default_policy")] or usable or active
    remedy = (
        f"Choose one of: {', '.join(map(label, usable))}" if usable else "Ask an administrator to allow one"
    )
    if len(chosen) != 1:
        cause = "does not allow that policy" if text else "has no default policy"
        raise InvalidRequest(f"The area {label(area)} {cause}. {remedy}.")
    if chosen[0].get("polling"):
        raise InvalidRequest(
            f"The policy {label(chosen[0])} is for polls, which skip admission, and lfapi cannot open "
            f"such an issue. Open it on the site, or use another policy. {remedy}."
        )
    return chosen[0]


ACTIONS = [create_issue, create_initiative, create_draft]
