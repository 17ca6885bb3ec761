"""The entity types. Every field may be missing: the set follows the Core and the account's rights."""

from connectors.liquidfeedback.types.organisation import AREA, MEMBER, POLICY, UNIT, area_path, member_name
from connectors.liquidfeedback.types.positions import DELEGATION, INTEREST, OPINION, SUPPORTER, VOTE
from connectors.liquidfeedback.types.proposals import (
    BATTLE,
    DRAFT,
    EVENT,
    INITIATIVE,
    ISSUE,
    STATE_NAMES,
    SUGGESTION,
    issue_name,
)

TYPES = [UNIT, AREA, POLICY, MEMBER, ISSUE, INITIATIVE, DRAFT, SUGGESTION]
TYPES += [OPINION, SUPPORTER, INTEREST, DELEGATION, VOTE, BATTLE, EVENT]

__all__ = [
    "AREA",
    "BATTLE",
    "DELEGATION",
    "DRAFT",
    "EVENT",
    "INITIATIVE",
    "INTEREST",
    "ISSUE",
    "MEMBER",
    "OPINION",
    "POLICY",
    "STATE_NAMES",
    "SUGGESTION",
    "SUPPORTER",
    "TYPES",
    "UNIT",
    "VOTE",
    "area_path",
    "issue_name",
    "member_name",
]
