"""What is proposed, and what becomes of it."""

from connectors.liquidfeedback.client.records import EVENT_KINDS, Authored, Battle, Event, Issue
from connectors.liquidfeedback.types.common import (
    EXTERNAL_REFERENCE,
    MINIMUM_ADMISSION,
    PHASE_LENGTHS,
    SOURCE_ID,
    owner,
)
from connectors.liquidfeedback.types.markup import to_markdown
from connectors.liquidfeedback.types.organisation import MEMBER
from schema import (
    Checkbox,
    DateTime,
    EntityType,
    Integer,
    Link,
    Links,
    Markdown,
    Number,
    Select,
    State,
    Text,
    Url,
    Workflow,
)

_STATES = {
    "admission": State("Admission", "Not started"),
    "discussion": State("Discussion", "Started"),
    "verification": State("Verification", "Started"),
    "voting": State("Voting", "Started"),
    "calculation": State("Counting", "Started"),
    "finished_with_winner": State("Finished with winner", "Finished"),
    "finished_without_winner": State("Finished without winner", "Finished"),
    "canceled_issue_not_accepted": State("Not accepted", "Finished"),
    "canceled_no_initiative_admitted": State("No initiative admitted", "Finished"),
    "canceled_revoked_before_accepted": State("Revoked in admission", "Finished"),
    "canceled_after_revocation_during_discussion": State("Revoked in discussion", "Finished"),
    "canceled_after_revocation_during_verification": State("Revoked in verification", "Finished"),
    "canceled_by_admin": State("Canceled by admin", "Finished"),
}
STATE_NAMES = {value: state.name for value, state in _STATES.items()}
_CREATED = DateTime("created", "Created", "created")


def _text(record: Authored) -> str | None:
    return to_markdown(record.get("content"), record.get("formatting_engine"))


_TEXT = Markdown("text", "Text", _text)


def issue_name(issue: Issue) -> str:
    """An issue has no name, so it is called after the initiative that opened it.

    The leading initiative changes with every count. The first is created along with its issue, and no
    member can rename or delete it.
    """
    title = (issue.get("first_initiative_name") or "").strip()
    return f"Issue #{issue['id']}: {title}" if title else f"Issue #{issue['id']}"


ISSUE = EntityType(
    id="liquidfeedback_issue",
    name="Issue",
    key="id",
    title=issue_name,
    fields=[
        SOURCE_ID,
        Workflow("state", "State", "state", _STATES),
        _CREATED,
        DateTime("accepted", "Discussion Began", "accepted"),
        DateTime("halfFrozen", "Verification Began", "half_frozen"),
        DateTime("fullyFrozen", "Voting Began", "fully_frozen"),
        DateTime("closed", "Closed", "closed"),
        DateTime("cleaned", "Cleaned", "cleaned", description="When its votes and supporters were erased"),
        *PHASE_LENGTHS,
        Integer("population", "Population", "population", description="The base of the quorums"),
        Integer("voterCount", "Voter Count", "voter_count"),
        Integer("statusQuoRank", "Status Quo Schulze Rank", "status_quo_schulze_rank"),
        owner("area", "Issues"),
        owner("policy", "Issues"),
        MINIMUM_ADMISSION,
        Integer(
            "issueQuorum", "Issue Quorum", "issue_quorum", description="Supporters needed to be accepted"
        ),
        Integer(
            "initiativeQuorum",
            "Initiative Quorum",
            "initiative_quorum",
            description="Supporters needed to be voted on",
        ),
        Text("adminNotice", "Admin Notice", "admin_notice"),
        EXTERNAL_REFERENCE,
    ],
)

INITIATIVE = EntityType(
    id="liquidfeedback_initiative",
    name="Initiative",
    key="id",
    title="name",
    version=2,
    fields=[
        SOURCE_ID,
        Url("discussionUrl", "Discussion", "discussion_url"),
        _CREATED,
        DateTime("revoked", "Revoked", "revoked"),
        Checkbox("admitted", "Admitted", "admitted"),
        Integer("supporterCount", "Supporter Count", "supporter_count"),
        Integer("informedSupporterCount", "Informed Supporter Count", "informed_supporter_count"),
        Integer("satisfiedSupporterCount", "Satisfied Supporter Count", "satisfied_supporter_count"),
        Integer("satisfiedInformedCount", "Satisfied Informed Count", "satisfied_informed_supporter_count"),
        Number("harmonicWeight", "Harmonic Weight", "harmonic_weight", precision=3),
        Integer("yesVotes", "Yes Votes", "positive_votes"),
        Integer("noVotes", "No Votes", "negative_votes"),
        Integer("finalRank", "Final Rank", "rank"),
        Integer("schulzeRank", "Schulze Rank", "schulze_rank"),
        Checkbox("directMajority", "Direct Majority", "direct_majority"),
        Checkbox("indirectMajority", "Indirect Majority", "indirect_majority"),
        Checkbox("betterThanStatusQuo", "Better Than Status Quo", "better_than_status_quo"),
        Checkbox("worseThanStatusQuo", "Worse Than Status Quo", "worse_than_status_quo"),
        Checkbox("reverseBeatPath", "Reverse Beat Path", "reverse_beat_path"),
        Checkbox("multistageMajority", "Multistage Majority", "multistage_majority"),
        Checkbox("eligible", "Eligible", "eligible"),
        Checkbox("winner", "Winner", "winner"),
        owner("issue", "Initiatives"),
        Links("initiators", "Initiators", "member_ids", to=MEMBER.id, reverse="Initiatives"),
        Link("revokedBy", "Revoked By", "revoked_by_member_id", to=MEMBER.id, reverse="Revoked Initiatives"),
        Link(
            "recommended",
            "Recommended Instead",
            "suggested_initiative_id",
            to="liquidfeedback_initiative",
            reverse="Recommended By",
        ),
        Integer("firstPreferenceVotes", "First Preference Votes", "first_preference_votes"),
        EXTERNAL_REFERENCE,
    ],
)

DRAFT = EntityType(
    id="liquidfeedback_draft",
    name="Draft",
    key="id",
    title=lambda draft: f"Draft #{draft['id']} of i{draft['initiative_id']}",
    version=2,
    fields=[
        SOURCE_ID,
        _TEXT,
        Checkbox("current", "Current", "current", description="Whether it is the initiative's latest text"),
        _CREATED,
        owner("initiative", "Drafts"),
        Link("author", "Author", "author_id", to=MEMBER.id, reverse="Drafts"),
        EXTERNAL_REFERENCE,
    ],
)

SUGGESTION = EntityType(
    id="liquidfeedback_suggestion",
    name="Suggestion",
    key="id",
    title="name",
    version=2,
    fields=[
        SOURCE_ID,
        _TEXT,
        _CREATED,
        Integer("mustUnfulfilled", "Must - Unfulfilled", "plus2_unfulfilled_count"),
        Integer("mustFulfilled", "Must - Fulfilled", "plus2_fulfilled_count"),
        Integer("shouldUnfulfilled", "Should - Unfulfilled", "plus1_unfulfilled_count"),
        Integer("shouldFulfilled", "Should - Fulfilled", "plus1_fulfilled_count"),
        Integer("shouldNotUnfulfilled", "Should Not - Unfulfilled", "minus1_unfulfilled_count"),
        Integer("shouldNotFulfilled", "Should Not - Fulfilled", "minus1_fulfilled_count"),
        Integer("mustNotUnfulfilled", "Must Not - Unfulfilled", "minus2_unfulfilled_count"),
        Integer("mustNotFulfilled", "Must Not - Fulfilled", "minus2_fulfilled_count"),
        Integer("proportionalOrder", "Proportional Order", "proportional_order"),
        owner("initiative", "Suggestions"),
        Link("author", "Author", "author_id", to=MEMBER.id, reverse="Suggestions"),
        owner("draft", "Suggestions"),
        EXTERNAL_REFERENCE,
    ],
)


def _sides(battle: Battle) -> tuple[int, int]:
    """The preferred initiative and the other one. 0 is the status quo."""
    return battle.get("winning_initiative_id") or 0, battle.get("losing_initiative_id") or 0


BATTLE = EntityType(
    id="liquidfeedback_battle",
    name="Battle",
    key=lambda battle: (battle["issue_id"], *_sides(battle)),
    title=lambda battle: " over ".join(f"i{side}" if side else "status quo" for side in _sides(battle)),
    fields=[
        Integer("votes", "Votes", "count", description="Voters who prefer the one to the other"),
        owner("issue", "Battles"),
        Link("preferred", "Preferred", "winning_initiative_id", to=INITIATIVE.id, reverse="Battles For"),
        Link("over", "Over", "losing_initiative_id", to=INITIATIVE.id, reverse="Battles Against"),
    ],
    default=False,
)


def _event_title(event: Event) -> str:
    kind = event.get("event") or "Event"
    what = EVENT_KINDS.get(kind, kind)
    if kind == "issue_state_changed":
        what = STATE_NAMES.get(event.get("state", ""), what)
    return f"Issue #{event['issue_id']}: {what}" if event.get("issue_id") else what


EVENT = EntityType(
    id="liquidfeedback_event",
    name="Event",
    key="id",
    title=_event_title,
    fields=[
        SOURCE_ID,
        Select("kind", "Kind", "event", EVENT_KINDS),
        DateTime("occurred", "Occurred", "occurrence"),
        Select("issueState", "Issue State", "state", STATE_NAMES),
        *(owner(kind, "Events") for kind in ("member", "issue", "initiative", "draft", "suggestion")),
    ],
    default=False,
)
