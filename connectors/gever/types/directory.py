"""The types of GEVER's directory."""

from schema import (
    Checkbox,
    Email,
    EntityType,
    FiberyUser,
    Integer,
    Link,
    Links,
    Select,
    Text,
)

USER = EntityType(
    id="gever_user",
    name="User",
    key="userid",
    title=lambda user: user.get("title") or user["userid"],
    fields=[
        Text("userId", "User ID", "userid"),
        Text("username", "User Name", "username"),
        Text("firstName", "First Name", "firstname"),
        Text("lastName", "Last Name", "lastname"),
        Email("email", "Email", "email"),
        FiberyUser("fiberyUser", "Fibery User", "email", reverse="GEVER Users"),
        Text("jobTitle", "Job Title", "job_title"),
        Select("department", "Department", "department"),
        Select("directorate", "Directorate", "directorate"),
        Text("phone", "Phone", "phone_office"),
        Text("mobilePhone", "Mobile Phone", "phone_mobile"),
        Checkbox("active", "Active", "active"),
    ],
)

GROUP = EntityType(
    id="gever_group",
    name="Group",
    key="groupid",
    title=lambda group: group.get("title") or group.get("groupname") or group["groupid"],
    # Members cost a request for each group in every sync, and a directory can hold thousands.
    default=False,
    fields=[
        Text("groupId", "Group ID", "groupid"),
        Text("groupName", "Group Name", "groupname"),
        Links("members", "Members", "members", to="gever_user", reverse="Groups"),
        Checkbox("active", "Active", "active"),
        Checkbox("local", "Local", lambda group: bool(group.get("is_local"))),
    ],
)

TEAM = EntityType(
    id="gever_team",
    name="Team",
    key="team_id",
    title="title",
    default=False,
    fields=[
        Integer("teamId", "Team ID", "team_id"),
        Select("orgUnit", "Org Unit", lambda team: team.get("org_unit_title") or team["org_unit_id"]),
        Text("orgUnitId", "Org Unit ID", "org_unit_id"),
        Link("group", "Group", "group", to="gever_group", reverse="Teams"),
        Checkbox("active", "Active", "active"),
    ],
)
