"""Creating content, workflows, comments and the journal."""

import base64
from collections.abc import Mapping
from typing import Any

from sandbox.gever import errors
from sandbox.gever.content import (
    DOCUMENT,
    DOSSIER,
    FOLDER,
    PROPOSAL,
    TASK,
    TODO,
    WORKSPACE,
    Content,
    File,
    Node,
)
from sandbox.gever.ogds import Directory

ORG_UNIT = "fd"

VOCABULARIES = {
    "opengever.task.unidirectional_by_reference": {"information": "Zur Kenntnisnahme"},
    "opengever.task.unidirectional_by_value": {"direct-execution": "Zur direkten Erledigung"},
    "opengever.task.bidirectional_by_reference": {"approval": "Zur Genehmigung", "visa": "Zum Visum"},
    "opengever.task.bidirectional_by_value": {},
    "opengever.journal.manual_entry_categories": {"phone-call": "Telefonat", "site-visit": "Augenschein"},
}
"""Some stock terms, and two of the town's own."""

_ALLOWED_IN = {DOSSIER: (FOLDER, DOSSIER), TASK: (DOSSIER, TASK), DOCUMENT: (DOSSIER, TASK, WORKSPACE)}
_REQUIRED = {
    DOSSIER: ("title", "responsible"),
    TASK: ("title", "issuer", "responsible", "responsible_client", "task_type"),
    DOCUMENT: ("title",),
}
_OPTIONAL = (
    "description",
    "start",
    "end",
    "keywords",
    "external_reference",
    "text",
    "deadline",
    "is_private",
)
_ANY_TIME = {"modify-deadline": ("Modify deadline", None), "reassign": ("Reassign", "open")}
_TRANSITIONS: dict[str | None, Mapping[str, tuple[str, str | None]]] = {
    "dossier-state-active": {"resolve": ("Resolve", "resolved"), "deactivate": ("Deactivate", "inactive")},
    "dossier-state-resolved": {"reactivate": ("Reactivate", "active")},
    "dossier-state-inactive": {"activate": ("Activate", "active")},
    "task-state-open": {
        "open-in-progress": ("Accept", "in-progress"),
        "open-cancelled": ("Cancel", "cancelled"),
        **_ANY_TIME,
    },
    "task-state-in-progress": {"in-progress-resolved": ("Resolve", "resolved"), **_ANY_TIME},
    "task-state-resolved": {"resolved-tested-and-closed": ("Close", "tested-and-closed")},
}


def create(content: Content, directory: Directory, parent: Node, body: Mapping[str, Any]) -> Node:
    type = body["@type"]
    is_branch = any(child.type == FOLDER for child in parent.children)
    is_closed = parent.is_dossier and parent.state != "dossier-state-active"
    if is_closed:
        raise errors.unauthorized()
    if parent.type not in _ALLOWED_IN[type] or is_branch:
        raise errors.raised(403, "Forbidden", f"Disallowed subobject type: {type}")
    _check(directory, body, _REQUIRED[type])
    fields = {name: body[name] for name in (*_REQUIRED[type], *_OPTIONAL, "document_date") if name in body}
    if given := body.get("file"):
        fields["file"] = File(given["filename"], given["content-type"], base64.b64decode(given["data"]))
    return content.create(parent, type, **fields)


def transitions(node: Node) -> dict[str, tuple[str, str | None]]:
    """By id: the title, and the state that it leads to."""
    workflow = (node.state or "").partition("-")[0]
    return {
        f"{workflow}-transition-{name}": (title, state and f"{workflow}-state-{state}")
        for name, (title, state) in _TRANSITIONS.get(node.state, {}).items()
    }


def run_transition(
    content: Content, directory: Directory, node: Node, id: str, body: Mapping[str, Any]
) -> None:
    if id not in (offered := transitions(node)):
        message = f"Invalid transition '{id}'.\nValid transitions are:\n" + "\n".join(offered)
        raise errors.nested(400, "Bad Request", message=message)
    unfinished = ("task-state-open", "task-state-in-progress", "task-state-resolved")
    if node.is_dossier and any(member.state in unfinished for member in node.family()):
        raise errors.nested(400, "PreconditionsViolated", message="", errors=["not all task are closed"])
    changes = {"state": offered[id][1] or node.state}
    if id.endswith("modify-deadline"):
        _check(directory, body, ["new_deadline"])
        changes["deadline"] = body["new_deadline"]
    if id.endswith("reassign"):
        _check(directory, body, ["responsible", "responsible_client"])
        changes["responsible"] = body["responsible"]
    for member in [member for member in node.family() if member.is_dossier] or [node]:
        content.edit(member, **changes)
    if node.type == TASK and body.get("text"):
        node.responses.append(body["text"])


def respond(content: Content, node: Node, body: Mapping[str, Any]) -> None:
    if node.type not in (TASK, DOSSIER, PROPOSAL, TODO):
        raise errors.not_found()
    node.responses.append(body["text"])
    if node.type == TASK:
        content.edit(node)


def _check(directory: Directory, body: Mapping[str, Any], names: Any) -> None:
    for name in names:
        if not (value := body.get(name)):
            raise errors.invalid(name, "RequiredMissing", "Required input is missing.")
        is_unknown_actor = value not in directory.users and value not in directory.teams
        if (
            (name in ("responsible", "issuer") and is_unknown_actor)
            or (name == "responsible_client" and value != ORG_UNIT)
            or (name == "title" and "\n" in value)
        ):
            raise errors.invalid(name, "ConstraintNotSatisfied", "The value is not allowed.")
