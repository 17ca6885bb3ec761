"""The entity types."""

from collections.abc import Callable
from functools import partial
from typing import Any

from connectors import Stream
from connectors.gever import kinds, states
from connectors.gever.content import walk_content
from connectors.gever.directory import walk_groups, walk_users
from connectors.gever.kinds import DOSSIER, FOLDER, PROPOSAL, TASK, WORKSPACE, Kind
from connectors.gever.selection import Content, moment
from connectors.gever.webactions import DISPLAYS, MODES, SCOPES, walk_webactions
from schema import (
    Checkbox,
    DateTime,
    Day,
    Email,
    EntityType,
    FiberyUser,
    Field,
    File,
    Integer,
    Link,
    Links,
    MultiSelect,
    Record,
    Select,
    Text,
    Url,
    Workflow,
)

_IN_REPOSITORY = (FOLDER, DOSSIER)


def _time(name: str) -> Callable[[Record], Any]:
    return lambda record: moment(record, name) if record.get(name) else None


def _content(name: str, content: Content, *fields: Field) -> Stream:
    common = [
        Text("description", "Description", "description"),
        Url("url", "URL", "url"),
        DateTime("created", "Created", _time("created")),
        DateTime("modified", "Modified", _time("modified")),
        Text("uid", "UID", "UID"),
    ]
    entity_type = EntityType(
        id=content.kind.type_id, name=name, key="UID", title="title", fields=[*fields, *common]
    )
    return Stream(entity_type, partial(walk_content, content))


def _within(id: str, name: str, kind: Kind, reverse: str) -> Link:
    return Link(id, name, kind.name, to=kind.type_id, reverse=reverse)


def _person(role: str, reverse: str) -> list[Field]:
    name = role.capitalize()
    return [
        Link(role, name, f"{role}_user", to="gever_user", reverse=reverse),
        FiberyUser(f"{role}User", f"{name} in Fibery", f"{role}_email", reverse=f"GEVER {reverse}"),
        Text(f"{role}Name", f"{name} Name", f"{role}_name", description="Teams and inboxes have only this."),
    ]


_STATE = Select("state", "State", lambda record: states.state_name(record.get("review_state")))
_REFERENCE = Text("reference", "Reference Number", "reference")
_NUMBER = Integer("sequenceNumber", "Sequence Number", "sequence_number")
_KEYWORDS = MultiSelect("keywords", "Keywords", lambda record: record.get("keywords") or ())
_DISCLOSURE = Select("disclosure", "Disclosure Status", "public_trial")
_DEADLINE = Day("deadline", "Deadline", "deadline")

FOLDERS = _content(
    "Repository Folder",
    Content(FOLDER, links=[FOLDER], inside=[FOLDER]),
    _REFERENCE,
    _STATE,
    _within("parent", "Parent Folder", FOLDER, "Subfolders"),
)

DOSSIERS = _content(
    "Dossier",
    Content(DOSSIER, links=[FOLDER, DOSSIER], inside=_IN_REPOSITORY, dated=True),
    _REFERENCE,
    Workflow("state", "State", "review_state", states.DOSSIER_STATES),
    _within("folder", "Repository Folder", FOLDER, "Dossiers"),
    _within("parent", "Parent Dossier", DOSSIER, "Subdossiers"),
    *_person("responsible", "Dossiers"),
    Day("start", "Opening Date", "start"),
    Day("end", "Closing Date", "end"),
    Select("dossierType", "Dossier Type", "dossier_type_label"),
    _KEYWORDS,
    Text("externalReference", "External Reference", "external_reference"),
    _DISCLOSURE,
    Select("archivalValue", "Archival Value", "archival_value"),
    Day("retentionEnd", "End of Retention", "retention_expiration"),
    _NUMBER,
)

DOCUMENTS = _content(
    "Document",
    Content(
        kinds.DOCUMENT,
        links=[DOSSIER, WORKSPACE],
        inside=[*_IN_REPOSITORY, TASK, PROPOSAL, WORKSPACE, kinds.WORKSPACE_FOLDER],
        dated=True,
    ),
    _REFERENCE,
    Select("kind", "Kind", lambda record: "Mail" if record["@type"] == "ftw.mail.mail" else "Document"),
    _STATE,
    _within("dossier", "Dossier", DOSSIER, "Documents"),
    _within("workspace", "Workspace", WORKSPACE, "Documents"),
    File("file", "File", "file"),
    Text("filename", "File Name", "filename"),
    Integer("fileSize", "File Size", "filesize", description="In bytes."),
    Select("documentType", "Document Type", "document_type_label"),
    Text("author", "Author", "document_author"),
    Day("documentDate", "Document Date", "document_date"),
    Day("receiptDate", "Date of Receipt", "receipt_date"),
    Day("deliveryDate", "Date of Delivery", "delivery_date"),
    Checkbox("checkedOut", "Checked Out", lambda record: bool(record.get("checked_out"))),
    _KEYWORDS,
    _DISCLOSURE,
    _NUMBER,
)

TASKS = _content(
    "Task",
    Content(TASK, links=[DOSSIER, TASK], inside=[*_IN_REPOSITORY, TASK], dated=True),
    Workflow("state", "State", "review_state", states.TASK_STATES),
    Select("kind", "Kind", lambda record: "Forwarding" if record["@type"].endswith("forwarding") else "Task"),
    Select("taskType", "Task Type", "task_type"),
    _DEADLINE,
    _within("dossier", "Dossier", DOSSIER, "Tasks"),
    _within("parent", "Parent Task", TASK, "Subtasks"),
    *_person("responsible", "Tasks"),
    *_person("issuer", "Issued Tasks"),
    _REFERENCE,
    _NUMBER,
)

PROPOSALS = _content(
    "Proposal",
    Content(PROPOSAL, links=[DOSSIER], inside=_IN_REPOSITORY, dated=True),
    Workflow("state", "State", "review_state", states.PROPOSAL_STATES),
    _within("dossier", "Dossier", DOSSIER, "Proposals"),
    *_person("issuer", "Proposals"),
    _NUMBER,
)

CONTACTS = _content(
    "Contact",
    Content(kinds.CONTACT),
    Text("firstName", "First Name", "firstname"),
    Text("lastName", "Last Name", "lastname"),
    Email("email", "Email", "email"),
    Email("secondEmail", "Second Email", "email2"),
    Text("phone", "Phone", "phone_office"),
)

WORKSPACES = _content("Workspace", Content(WORKSPACE), _STATE, *_person("responsible", "Workspaces"))

TODOS = _content(
    "To-do",
    Content(kinds.TODO, links=[WORKSPACE], inside=[WORKSPACE, kinds.TODO_LIST], dated=True),
    Workflow("state", "State", "review_state", states.TODO_STATES),
    _DEADLINE,
    _within("workspace", "Workspace", WORKSPACE, "To-dos"),
    *_person("responsible", "To-dos"),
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
        DateTime("created", "Created", _time("created")),
        DateTime("modified", "Modified", _time("modified")),
    ],
)

STREAMS = [
    FOLDERS,
    DOSSIERS,
    DOCUMENTS,
    TASKS,
    PROPOSALS,
    CONTACTS,
    WORKSPACES,
    TODOS,
    Stream(USER, walk_users),
    Stream(GROUP, walk_groups),
    Stream(WEBACTION, walk_webactions),
]
