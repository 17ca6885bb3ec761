"""Who decides, where, and by which rules."""

from collections.abc import Iterable

from connectors.liquidfeedback.client.records import Area, Named
from connectors.liquidfeedback.types.common import (
    EXTERNAL_REFERENCE,
    MINIMUM_ADMISSION,
    PHASE_LENGTHS,
    SOURCE_ID,
    owner,
)
from connectors.liquidfeedback.types.values import day, percent
from schema import (
    Checkbox,
    DateTime,
    Day,
    Email,
    EntityType,
    FiberyUser,
    Integer,
    Link,
    Links,
    Number,
    Text,
    Url,
)

UNIT = EntityType(
    id="liquidfeedback_unit",
    name="Unit",
    key="id",
    title="name",
    fields=[
        SOURCE_ID,
        Text("description", "Description", "description"),
        Checkbox("active", "Active", "active"),
        Integer("memberCount", "Member Count", "member_count", description="Active members who may vote"),
        Link("parent", "Parent Unit", "parent_id", to="liquidfeedback_unit", reverse="Sub-Units"),
        EXTERNAL_REFERENCE,
    ],
)

POLICY = EntityType(
    id="liquidfeedback_policy",
    name="Policy",
    key="id",
    title="name",
    fields=[
        SOURCE_ID,
        Text("description", "Description", "description"),
        Checkbox("active", "Active", "active"),
        Checkbox("polling", "Polling", "polling"),
        Integer("position", "Position", "index"),
        *PHASE_LENGTHS,
        Number("issueQuorum", "Issue Quorum", percent("issue_quorum"), unit="%"),
        Number("initiativeQuorum", "Initiative Quorum", percent("initiative_quorum"), unit="%"),
        Number("directMajority", "Direct Majority", percent("direct_majority"), unit="%"),
        Checkbox("directMajorityStrict", "Direct Majority Must Be Exceeded", "direct_majority_strict"),
        Integer("directMinimumYes", "Direct Minimum Yes Votes", "direct_majority_positive"),
        Integer("directMinimumNotNo", "Direct Minimum Yes or Abstain", "direct_majority_non_negative"),
        Number("indirectMajority", "Indirect Majority", percent("indirect_majority"), unit="%"),
        Checkbox("indirectMajorityStrict", "Indirect Majority Must Be Exceeded", "indirect_majority_strict"),
        Integer("indirectMinimumYes", "Indirect Minimum Yes Votes", "indirect_majority_positive"),
        Integer("indirectMinimumNotNo", "Indirect Minimum Yes or Abstain", "indirect_majority_non_negative"),
        Checkbox("noReverseBeatPath", "No Reverse Beat Path", "no_reverse_beat_path"),
        Checkbox("noMultistageMajority", "No Multistage Majority", "no_multistage_majority"),
        MINIMUM_ADMISSION,
        Integer("issueQuorumCount", "Issue Quorum Head Count", "issue_quorum"),
        Integer("initiativeQuorumCount", "Initiative Quorum Head Count", "initiative_quorum"),
    ],
)

AREA = EntityType(
    id="liquidfeedback_area",
    name="Area",
    key="id",
    title="name",
    fields=[
        SOURCE_ID,
        Text("description", "Description", "description"),
        Checkbox("active", "Active", "active"),
        Integer("directMemberCount", "Direct Member Count", "direct_member_count"),
        Integer("memberWeight", "Member Weight", "member_weight", description="With delegations"),
        owner("unit", "Areas"),
        Links("allowedPolicies", "Allowed Policies", "policy_ids", to=POLICY.id, reverse="Allowed In"),
        Link("defaultPolicy", "Default Policy", "default_policy_id", to=POLICY.id, reverse="Default In"),
        EXTERNAL_REFERENCE,
    ],
)


def area_path(area: Area, units: Iterable[Named]) -> str:
    """Names of areas repeat from unit to unit."""
    unit = next((unit.get("name") for unit in units if unit["id"] == area.get("unit_id")), None)
    return f"{unit} / {area.get('name')}"


def member_name(member: Named) -> str:
    """A member who never signed in has none."""
    return (member.get("name") or "").strip() or f"Member #{member['id']}"


MEMBER = EntityType(
    id="liquidfeedback_member",
    name="Member",
    key="id",
    title=member_name,
    version=2,
    fields=[
        SOURCE_ID,
        Checkbox("active", "Active", "active"),
        Checkbox("locked", "Locked", "locked"),
        DateTime("created", "Created", "created"),
        Day("lastActivity", "Last Activity", day("last_activity")),
        Text("organizationalUnit", "Organizational Unit", "organizational_unit"),
        Text("internalPosts", "Internal Posts", "internal_posts"),
        Text("profession", "Profession", "profession"),
        Text("externalMemberships", "External Memberships", "external_memberships"),
        Text("externalPosts", "External Posts", "external_posts"),
        Text("statement", "Statement", "statement"),
        Text("realName", "Real Name", "realname"),
        Day("birthday", "Birthday", day("birthday")),
        Text("address", "Address", "address"),
        Email("email", "Email", "email"),
        Text("xmppAddress", "XMPP Address", "xmpp_address"),
        Url("website", "Website", "website"),
        Text("phone", "Phone", "phone"),
        Text("mobilePhone", "Mobile Phone", "mobile_phone"),
        FiberyUser("fiberyUser", "Fibery User", "email", reverse="LiquidFeedback Members"),
        Links("votingUnits", "Voting Right In", "unit_ids", to=UNIT.id, reverse="Voting Members"),
        Links("areas", "Areas", "area_ids", to=AREA.id, reverse="Members"),
    ],
)
