"""The type of a task's history: its comments and transitions."""

from connectors.gever.client.replies import Change, Titled
from connectors.gever.types.common import person, time_of
from schema import DateTime, EntityType, Link, PlainText, Record, Select, Text

_EVENTS = {
    "comment": "Commented",
    "comment_removed": "Comment removed",
    "schema_field": "Edited",
    "move": "Moved",
    "object_created": "Created",
    "add-document": "Document added",
    "add-subtask": "Subtask added",
    "close-subtask": "Subtask closed",
    "cancel-subtask": "Subtask cancelled",
    "open-in-progress": "Accepted",
    "accept": "Accepted",
    "open-rejected": "Rejected",
    "refuse": "Rejected",
    "modify-deadline": "Deadline changed",
    "reassign": "Reassigned",
    "reassign-refused": "Reassigned",
    "delegate": "Delegated",
    "assign-to-dossier": "Assigned to a dossier",
    "planned-open": "Started",
    "close": "Closed",
}
# Any other transition of a task is named after the state in which it ends.
_ENDINGS = {
    "-resolved": "Resolved",
    "-closed": "Closed",
    "-cancelled": "Cancelled",
    "-skipped": "Skipped",
    "-open": "Reopened",
    "-in-progress": "Reopened",
}
_EXCERPT_LENGTH = 80


def _kind(response: Record) -> str:
    if response.get("response_type") == "comment" or response.get("transition") == "task-commented":
        return "Comment"
    return "Transition" if "-transition-" in (response.get("transition") or "") else "Other"


def _event(response: Record) -> str:
    type, transition = response.get("response_type"), response.get("transition") or ""
    name = "comment" if _kind(response) == "Comment" else transition.rpartition("transition-")[2]
    if event := _EVENTS.get(type or "") or _EVENTS.get(name):
        return event
    ending = next((event for ending, event in _ENDINGS.items() if name.endswith(ending)), None)
    return ending or name.replace("-", " ").capitalize() or "Edited"


def _title(response: Record) -> str:
    title = " by ".join(filter(None, [_event(response), response.get("author_name")]))
    text = " ".join((response.get("text") or "").split())
    if len(text) > _EXCERPT_LENGTH:
        text = text[:_EXCERPT_LENGTH].rstrip() + "…"
    return f"{title}: {text}" if text else title


def _changes(response: Record) -> str | None:
    changes: list[Change] = response.get("changes") or []
    added: list[Titled | None] = response.get("added_objects") or []
    parts = [f"{each['field_id']}: {_shown(each['before'])} → {_shown(each['after'])}" for each in changes]
    return "; ".join([*parts, *(f"added: {each['title']}" for each in added if each)]) or None


def _shown(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shown, value)) or "empty"
    if isinstance(value, dict):
        value = value.get("title") or value.get("data")
    return "empty" if value is None or value == "" else str(value)


TASK_RESPONSE = EntityType(
    id="gever_task_response",
    name="Task Response",
    key=lambda response: (response["task"], response["response_id"]),
    title=_title,
    default=False,
    fields=[
        Link("task", "Task", "task", to="gever_task", reverse="Responses"),
        Select("kind", "Kind", _kind),
        Select("event", "Event", _event),
        Text("transition", "Transition ID", lambda r: r["transition"] if _kind(r) == "Transition" else None),
        PlainText("text", "Text", lambda response: response.get("text") or None),
        Text("changes", "Changes", _changes),
        *person("author", "Author", "Task Responses"),
        DateTime("created", "Created", time_of("created")),
    ],
)
