"""The type of webactions."""

from connectors.gever.client.webactions import DISPLAYS, MODES, SCOPES
from connectors.gever.types.common import time_of
from schema import (
    Checkbox,
    DateTime,
    EntityType,
    Integer,
    Link,
    MultiSelect,
    Select,
    Text,
)

WEBACTION = EntityType(
    id="gever_webaction",
    name="Webaction",
    key="action_id",
    title="title",
    fields=[
        Integer("actionId", "Action ID", "action_id"),
        Text("uniqueName", "Unique Name", "unique_name"),
        Text("targetUrl", "Target URL", "target_url"),
        Checkbox("enabled", "Enabled", lambda webaction: webaction.get("enabled") is not False),
        Select("display", "Display", "display", DISPLAYS),
        Select("mode", "Mode", "mode", MODES),
        Select("scope", "Scope", "scope", SCOPES),
        Integer("order", "Order", "order"),
        Text("iconName", "Icon Name", "icon_name"),
        Text("iconData", "Icon Data", "icon_data"),
        MultiSelect("types", "Content Types", "types"),
        MultiSelect("groups", "Groups", "groups"),
        MultiSelect("permissions", "Permissions", "permissions"),
        Text("comment", "Comment", "comment"),
        Link("owner", "Owner", "owner_user", to="gever_user", reverse="Webactions"),
        Text("ownerId", "Owner ID", "owner"),
        DateTime("created", "Created", time_of("created")),
        DateTime("modified", "Modified", time_of("modified")),
    ],
    default=False,
)
