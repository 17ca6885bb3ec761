"""The keys of records that code reads. The types name the others, which are only passed on.

Which keys come depends on the Core, the lfapi and the access level.
"""

from typing import NotRequired, Required, TypedDict

CONTACT_KEYS = (
    "realname",
    "birthday",
    "address",
    "email",
    "xmpp_address",
    "website",
    "phone",
    "mobile_phone",
)
PROFILE_KEYS = (
    "organizational_unit",
    "internal_posts",
    "profession",
    "external_memberships",
    "external_posts",
)
"""What else a profile holds, beside the statement."""
EVENT_KINDS = {
    "issue_state_changed": "State changed",
    "initiative_created_in_new_issue": "New issue",
    "initiative_created_in_existing_issue": "New initiative",
    "initiative_revoked": "Initiative revoked",
    "new_draft_created": "New draft",
    "suggestion_created": "New suggestion",
}

BigId = int | str
"""Under a newer database driver, lfapi gives 64-bit ids as text."""


class Named(TypedDict, total=False):
    """What an action's argument can name."""

    id: Required[int]
    name: str | None
    active: bool
    path: str
    """Of an area: `Unit / Area`. Added by the connector."""


class Area(Named, total=False):
    unit_id: Required[int]
    policy_ids: list[int]
    """Added by the connector, as is the next."""
    default_policy_id: int


class Policy(Named, total=False):
    polling: bool


class Member(Named, total=False):
    locked: bool
    birthday: str | None
    last_activity: str | None
    statement: str | None
    formatting_engine: str | None


class Issue(Named, total=False):
    area_id: Required[int]
    first_initiative_name: str | None
    """Added by the connector."""


class Initiative(Named, total=False):
    issue_id: Required[int]
    revoked: str | None
    member_ids: list[int]
    """The initiators. Added by the connector."""


class Authored(TypedDict, total=False):
    """A draft or a suggestion."""

    id: Required[BigId]
    initiative_id: Required[int]
    content: str | None
    formatting_engine: str | None
    current: bool
    """Added to drafts by the connector."""


class AllowedPolicy(TypedDict):
    area_id: int
    policy_id: int
    default_policy: NotRequired[bool]


class Privilege(TypedDict):
    unit_id: int
    member_id: int
    voting_right: NotRequired[bool]


class Membership(TypedDict):
    area_id: int
    member_id: int


class Initiator(TypedDict):
    initiative_id: int
    member_id: int


class Interest(TypedDict):
    issue_id: int
    member_id: int


class Supporter(Interest):
    initiative_id: int


class Opinion(TypedDict):
    suggestion_id: BigId
    member_id: int


class Vote(TypedDict):
    initiative_id: int
    member_id: int
    grade: NotRequired[int | None]


class Delegation(TypedDict, total=False):
    id: Required[BigId]
    scope: str
    truster_id: int
    trustee_id: int | None


class Battle(TypedDict, total=False):
    issue_id: Required[int]
    winning_initiative_id: int | None
    losing_initiative_id: int | None


class Event(TypedDict, total=False):
    id: Required[BigId]
    event: str
    issue_id: int | None
    state: str
