"""The entity types. Every field may be missing: the set follows the Core, the lfapi and the access level."""

from connectors.liquidfeedback.types.organisation import AREA, CONTACT_KEYS, MEMBER, POLICY, UNIT, member_name
from connectors.liquidfeedback.types.positions import DELEGATION, INTEREST, OPINION, SUPPORTER, VOTE
from connectors.liquidfeedback.types.proposals import (
    BATTLE,
    DRAFT,
    EVENT,
    INITIATIVE,
    ISSUE,
    STATE_NAMES,
    SUGGESTION,
)

__all__ = [
    "AREA",
    "BATTLE",
    "CONTACT_KEYS",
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
    "UNIT",
    "VOTE",
    "member_name",
]
