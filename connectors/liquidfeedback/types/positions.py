"""Where single members stand. These are political opinions, so none is on by default.

Names are made of ids: a member's new name then changes one row, not all of their history.
"""

from operator import itemgetter

from connectors.liquidfeedback.client.records import Delegation, Vote
from connectors.liquidfeedback.types.common import SOURCE_ID, owner
from connectors.liquidfeedback.types.organisation import MEMBER
from schema import Checkbox, EntityType, Integer, Link, Select

_WEIGHT = Integer("weight", "Weight", "weight", description="The member and those who delegate to them")
_DEGREES = {2: "Must", 1: "Should", -1: "Should not", -2: "Must not"}

OPINION = EntityType(
    id="liquidfeedback_opinion",
    name="Opinion",
    key=itemgetter("suggestion_id", "member_id"),
    title="Member #{member_id} on suggestion #{suggestion_id}".format_map,
    default=False,
    fields=[
        Select("degree", "Degree", "degree", _DEGREES),
        Checkbox("fulfilled", "Fulfilled", "fulfilled"),
        *(owner(kind, "Opinions") for kind in ("member", "initiative", "suggestion")),
    ],
)

SUPPORTER = EntityType(
    id="liquidfeedback_supporter",
    name="Supporter",
    key=itemgetter("initiative_id", "member_id"),
    title="Member #{member_id} supports i{initiative_id}".format_map,
    default=False,
    fields=[
        _WEIGHT,
        Checkbox("informed", "Informed", "informed", description="Has seen the current draft"),
        Checkbox("satisfied", "Satisfied", "satisfied", description="Has no unmet 'must' or 'must not'"),
        owner("member", "Support"),
        owner("issue", "Supporters"),
        owner("initiative", "Supporters"),
    ],
)

INTEREST = EntityType(
    id="liquidfeedback_interest",
    name="Interest",
    key=itemgetter("issue_id", "member_id"),
    title="Member #{member_id} follows issue #{issue_id}".format_map,
    default=False,
    fields=[_WEIGHT, owner("member", "Interests"), owner("issue", "Interests")],
)


def _delegation_title(delegation: Delegation) -> str:
    scope, trustee = delegation.get("scope"), delegation.get("trustee_id")
    what = f"to member #{trustee}" if trustee else "to nobody"
    return f"Member #{delegation.get('truster_id')} {what} in {scope} #{delegation.get(f'{scope}_id')}"


DELEGATION = EntityType(
    id="liquidfeedback_delegation",
    name="Delegation",
    key="id",
    title=_delegation_title,
    default=False,
    fields=[
        SOURCE_ID,
        Select("scope", "Scope", "scope", {"unit": "Unit", "area": "Area", "issue": "Issue"}),
        Checkbox("optedOut", "Opted Out", lambda delegation: delegation.get("trustee_id") is None),
        Link("truster", "Truster", "truster_id", to=MEMBER.id, reverse="Outgoing Delegations"),
        Link("trustee", "Trustee", "trustee_id", to=MEMBER.id, reverse="Incoming Delegations"),
        *(owner(kind, "Delegations") for kind in ("unit", "area", "issue")),
    ],
)


def _choice(vote: Vote) -> str | None:
    grade = vote.get("grade")
    return None if grade is None else "Yes" if grade > 0 else "No" if grade < 0 else "Abstention"


VOTE = EntityType(
    id="liquidfeedback_vote",
    name="Vote",
    key=itemgetter("initiative_id", "member_id"),
    title="Member #{member_id} on i{initiative_id}".format_map,
    default=False,
    fields=[
        Select("choice", "Choice", _choice),
        Integer("grade", "Grade", "grade", description="Higher is preferred; above 0 is a yes"),
        *(owner(kind, "Votes") for kind in ("member", "issue", "initiative")),
    ],
)
