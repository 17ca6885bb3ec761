"""Leverice's entity types."""

from schema import Checkbox, Email, EntityType, FiberyUser, Integer, Link, MultiSelect, Record, Select, Text

FOLDER = "default.team"
PUBLIC_CHANNEL = "default.public"

_STATUSES = {"ACTIVE": "Active", "INVITED": "Invited", "DEACTIVATED": "Deactivated", "SYSTEM": "Bot"}
_CHANNEL_TYPES = {
    PUBLIC_CHANNEL: "Channel",
    "default.private": "Private Channel",
    FOLDER: "Folder",
    "default.project": "Project",
    "default.direlc": "Direct Chats",
    "default.direct": "Direct Chat",
    "default.directTopic": "Direct Topic",
}


def full_name(user: Record) -> str:
    """Empty for someone who has not joined yet."""
    return " ".join(filter(None, (str(user.get(part) or "").strip() for part in ("firstName", "lastName"))))


USER = EntityType(
    id="leverice_user",
    name="User",
    key="id",
    title=lambda user: full_name(user) or user.get("email"),
    fields=[
        Text("userId", "User Id", "id"),
        Text("firstName", "First Name", "firstName"),
        Text("lastName", "Last Name", "lastName"),
        Email("email", "Email", "email"),
        Select("status", "Status", "status", _STATUSES),
        MultiSelect("roles", "Roles", "grantedRoles"),
        MultiSelect("syntheticRoles", "Synthetic Roles", "syntheticRoles"),
        FiberyUser("fiberyUser", "Fibery User", "email", reverse="Leverice Users"),
    ],
)

CHANNEL = EntityType(
    id="leverice_channel",
    name="Channel",
    key="id",
    title="name",
    fields=[
        Text("channelId", "Channel Id", "id"),
        Text("path", "Path", "path"),
        Integer("level", "Level", "level", description="1 at the top of the workspace."),
        Select("type", "Type", "type", _CHANNEL_TYPES),
        Text("typeId", "Type Id", "type"),
        Checkbox("private", "Private", "private"),
        Link("parent", "Parent", "parent", to="leverice_channel", reverse="Subchannels"),
    ],
)
