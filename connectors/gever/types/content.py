"""The types of content objects."""

from connectors.gever.client import kinds
from connectors.gever.client.kinds import DOSSIER, FOLDER, PROPOSAL, TASK, WORKSPACE, Kind
from connectors.gever.types import states
from connectors.gever.types.common import time_of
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
    MultiSelect,
    Select,
    Text,
    Url,
    Workflow,
)


def _content(name: str, kind: Kind, *fields: Field) -> EntityType:
    common = [
        Text("description", "Description", "description"),
        Url("url", "URL", "url"),
        DateTime("created", "Created", time_of("created")),
        DateTime("modified", "Modified", time_of("modified")),
        Text("uid", "UID", "UID"),
    ]
    return EntityType(id=kind.type_id, name=name, key="UID", title="title", fields=[*fields, *common])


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
    FOLDER,
    _REFERENCE,
    _STATE,
    _within("parent", "Parent Folder", FOLDER, "Subfolders"),
)

DOSSIERS = _content(
    "Dossier",
    DOSSIER,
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
    kinds.DOCUMENT,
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
    TASK,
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
    PROPOSAL,
    Workflow("state", "State", "review_state", states.PROPOSAL_STATES),
    _within("dossier", "Dossier", DOSSIER, "Proposals"),
    *_person("issuer", "Proposals"),
    _NUMBER,
)

CONTACTS = _content(
    "Contact",
    kinds.CONTACT,
    Text("firstName", "First Name", "firstname"),
    Text("lastName", "Last Name", "lastname"),
    Email("email", "Email", "email"),
    Email("secondEmail", "Second Email", "email2"),
    Text("phone", "Phone", "phone_office"),
)

WORKSPACES = _content("Workspace", WORKSPACE, _STATE, *_person("responsible", "Workspaces"))

TODOS = _content(
    "To-do",
    kinds.TODO,
    Workflow("state", "State", "review_state", states.TODO_STATES),
    _DEADLINE,
    _within("workspace", "Workspace", WORKSPACE, "To-dos"),
    *_person("responsible", "To-dos"),
)
