"""The types of content objects."""

from collections.abc import Callable

from connectors.gever.client import kinds
from connectors.gever.client.kinds import DOSSIER, FOLDER, PROPOSAL, TASK, WORKSPACE, Kind
from connectors.gever.client.replies import RichText
from connectors.gever.types import states
from connectors.gever.types.common import person, time_of
from schema import (
    Checkbox,
    DateTime,
    Day,
    Email,
    EntityType,
    Field,
    File,
    Integer,
    Link,
    Markdown,
    MultiSelect,
    Number,
    Record,
    Select,
    Text,
    Url,
    Workflow,
    html_to_markdown,
    text_to_markdown,
)


def _content(name: str, kind: Kind, *fields: Field) -> EntityType:
    common = [
        Text("description", "Description", "description"),
        Url("url", "URL", "url"),
        DateTime("created", "Created", time_of("created")),
        DateTime("modified", "Modified", time_of("modified")),
        Text("uid", "UID", "UID"),
        *person("creator", "Creator", f"Created {name}s"),
    ]
    return EntityType(
        id=kind.type_id, name=name, key="UID", title="title", fields=[*fields, *common], version=2
    )


def _within(id: str, name: str, kind: Kind, reverse: str) -> Link:
    return Link(id, name, kind.name, to=kind.type_id, reverse=reverse)


def _label(column: str) -> Callable[[Record], str | None]:
    """GEVER translates the absence of a value into the text "None"."""
    return lambda record: None if record.get(column) == "None" else record.get(column)


def _text(record: Record) -> str | None:
    """A task's text is HTML since GEVER 2025.2. Older ones, and a to-do's, are plain."""
    text: RichText | str | None = record.get("text")
    if isinstance(text, dict):
        if text["content-type"] == "text/html":
            return html_to_markdown(text["data"] or "", base_url=record["url"]) or None
        text = text["data"]
    return text_to_markdown(text or "") or None


def _document_kind(record: Record) -> str:
    if record["shelf"]:
        return "Template" if record["shelf"] == kinds.TEMPLATE_FOLDER.name else "Committee copy"
    return "Mail" if record["@type"] == "ftw.mail.mail" else "Document"


def _percent(record: Record) -> int | None:
    return None if record.get("progress") is None else round(record["progress"] * 100)


_TEXT = Markdown("text", "Text", _text)
_STATE = Select("state", "State", lambda record: states.state_name(record.get("review_state")))
_REFERENCE = Text("reference", "Reference Number", "reference")
_NUMBER = Integer("sequenceNumber", "Sequence Number", "sequence_number")
_KEYWORDS = MultiSelect("keywords", "Keywords", lambda record: record.get("keywords") or ())
_DISCLOSURE = Select("disclosure", "Disclosure Status", _label("public_trial"))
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
    *person("responsible", "Responsible", "Dossiers"),
    Day("start", "Opening Date", "start"),
    Day("end", "Closing Date", "end"),
    Select("dossierType", "Dossier Type", "dossier_type_label"),
    _KEYWORDS,
    Text("externalReference", "External Reference", "external_reference"),
    _DISCLOSURE,
    Select("archivalValue", "Archival Value", _label("archival_value")),
    Day("retentionEnd", "End of Retention", "retention_expiration"),
    Number("progress", "Progress", _percent, unit="%", precision=0, description="Of its checklist."),
    Day("lastActivity", "Last Activity", "touched", description="In the dossier or anything that it holds."),
    _NUMBER,
)

DOCUMENTS = _content(
    "Document",
    kinds.DOCUMENT,
    _REFERENCE,
    Select("kind", "Kind", _document_kind),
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
    *person("checkedOutBy", "Checked Out By", "Checked-out Documents", role="checked_out"),
    Integer("versionCount", "Version Count", "document_version_count"),
    Select("approval", "Approval State", "approval_state", states.APPROVAL_STATES),
    _KEYWORDS,
    _DISCLOSURE,
    _NUMBER,
)

TASKS = _content(
    "Task",
    TASK,
    Workflow("state", "State", "review_state", states.TASK_STATES),
    Select("kind", "Kind", lambda record: "Forwarding" if record["@type"].endswith("forwarding") else "Task"),
    Select("taskType", "Task Type", _label("task_type")),
    _DEADLINE,
    _within("dossier", "Dossier", DOSSIER, "Tasks"),
    _within("parent", "Parent Task", TASK, "Subtasks"),
    *person("responsible", "Responsible", "Tasks"),
    *person("issuer", "Issuer", "Issued Tasks"),
    Link("team", "Team", "team", to="gever_team", reverse="Tasks"),
    _TEXT,
    Day("completionDate", "Completion Date", "date_of_completion"),
    Day("expectedStart", "Expected Start", "expectedStartOfWork"),
    Number("expectedEffort", "Expected Effort", "expectedDuration", unit="h"),
    Number("actualEffort", "Actual Effort", "effectiveDuration", unit="h"),
    Number("expectedCost", "Expected Cost", "expectedCost", unit="CHF"),
    Number("actualCost", "Actual Cost", "effectiveCost", unit="CHF"),
    Checkbox("private", "Private", "is_private"),
    _REFERENCE,
    _NUMBER,
)

PROPOSALS = _content(
    "Proposal",
    PROPOSAL,
    Workflow("state", "State", "review_state", states.PROPOSAL_STATES),
    _within("dossier", "Dossier", DOSSIER, "Proposals"),
    *person("issuer", "Issuer", "Proposals"),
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

WORKSPACES = _content("Workspace", WORKSPACE, _STATE, *person("responsible", "Responsible", "Workspaces"))

TODOS = _content(
    "To-do",
    kinds.TODO,
    Workflow("state", "State", "review_state", states.TODO_STATES),
    _TEXT,
    _DEADLINE,
    _within("workspace", "Workspace", WORKSPACE, "To-dos"),
    *person("responsible", "Responsible", "To-dos"),
)
