"""lfapi's lists: what their rows are, how they are ordered, and who may read them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from operator import itemgetter
from typing import Generic, TypeVar

from connectors.liquidfeedback.client import records

Row_co = TypeVar("Row_co", bound=Mapping[str, object], covariant=True)
SortKey = tuple[int, ...]

NONE, ANONYMOUS, PSEUDONYM, FULL = range(4)
_NULLS_LAST = 2**31


@dataclass(frozen=True)
class Endpoint(Generic[Row_co]):
    """A list that lfapi serves."""

    name: str
    level: int
    """The lowest access level that shows all its fields."""
    order: Callable[..., SortKey] | None = None
    """Gives a row's place, if the list has a strict order."""


def _by_id(row: records.Named) -> SortKey:
    return (row["id"],)


def _by_initiative(row: records.Authored) -> SortKey:
    return row["initiative_id"], int(row["id"])


def _newest_first(row: records.Event) -> SortKey:
    return (-int(row["id"]),)


def _by_sides(row: records.Battle) -> SortKey:
    sides = row.get("winning_initiative_id"), row.get("losing_initiative_id")
    return row["issue_id"], *(side or _NULLS_LAST for side in sides)


UNIT = Endpoint[records.Named]("unit", ANONYMOUS, _by_id)
AREA = Endpoint[records.Area]("area", ANONYMOUS, _by_id)
POLICY = Endpoint[records.Policy]("policy", ANONYMOUS)
ALLOWED_POLICY = Endpoint[records.AllowedPolicy](
    "allowed_policy", ANONYMOUS, itemgetter("area_id", "policy_id")
)
MEMBER = Endpoint[records.Member]("member", FULL, _by_id)
MEMBERSHIP = Endpoint[records.Membership]("membership", PSEUDONYM, itemgetter("area_id", "member_id"))
PRIVILEGE = Endpoint[records.Privilege]("privilege", PSEUDONYM, itemgetter("unit_id", "member_id"))
ISSUE = Endpoint[records.Issue]("issue", ANONYMOUS, _by_id)
INITIATIVE = Endpoint[records.Initiative]("initiative", ANONYMOUS, _by_id)
INITIATOR = Endpoint[records.Initiator]("initiator", PSEUDONYM, itemgetter("initiative_id", "member_id"))
DRAFT = Endpoint[records.Authored]("draft", PSEUDONYM, _by_initiative)
SUGGESTION = Endpoint[records.Authored]("suggestion", PSEUDONYM, _by_initiative)
OPINION = Endpoint[records.Opinion]("opinion", PSEUDONYM)
SUPPORTER = Endpoint[records.Supporter](
    "supporter", PSEUDONYM, itemgetter("issue_id", "initiative_id", "member_id")
)
INTEREST = Endpoint[records.Interest]("interest", PSEUDONYM, itemgetter("issue_id", "member_id"))
DELEGATION = Endpoint[records.Delegation]("delegation", PSEUDONYM)
VOTE = Endpoint[records.Vote]("vote", PSEUDONYM)
BATTLE = Endpoint[records.Battle]("battle", ANONYMOUS, _by_sides)
EVENT = Endpoint[records.Event]("event", ANONYMOUS, _newest_first)
