"""Creating content, comments and the journal."""

import base64
import html
import re
from collections.abc import Mapping
from typing import Any

from sandbox.gever import errors, sample
from sandbox.gever.content import (
    DOCUMENT,
    DOSSIER,
    FOLDER,
    FORWARDING,
    PRIVATE_DOSSIER,
    PROPOSAL,
    ROOT,
    TASK,
    TODO,
    WORKSPACE,
    Content,
    File,
    Node,
)
from sandbox.gever.ogds import Directory

ORG_UNIT = "fd"
MAX_DOSSIER_LEVELS = 2

VOCABULARIES = {
    "opengever.task.unidirectional_by_reference": {"information": "Zur Kenntnisnahme"},
    "opengever.task.unidirectional_by_value": {"direct-execution": "Zur direkten Erledigung"},
    "opengever.task.bidirectional_by_reference": {"approval": "Zur Genehmigung", "visa": "Zum Visum"},
    "opengever.task.bidirectional_by_value": {},
    "opengever.journal.manual_entry_categories": {"phone-call": "Telefonat", "site-visit": "Augenschein"},
}
"""Some stock terms, and two of the town's own."""

_ALLOWED_IN = {
    DOSSIER: (FOLDER, DOSSIER),
    PRIVATE_DOSSIER: (PRIVATE_DOSSIER,),
    TASK: (DOSSIER, TASK),
    DOCUMENT: (DOSSIER, PRIVATE_DOSSIER, TASK, WORKSPACE),
}
_REQUIRED = {
    DOSSIER: ("title", "responsible"),
    PRIVATE_DOSSIER: ("title", "responsible"),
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
_UNKNOWN_TAG = re.compile(r"</?(?!(?:p|br|b|strong|em|ul|ol|li|a)[\s/>])[A-Za-z][^<>]*>")


def create(content: Content, directory: Directory, parent: Node, body: Mapping[str, Any]) -> Node:
    type = body["@type"]
    _require_open(parent)
    if parent.type == PRIVATE_DOSSIER and type == DOSSIER:
        raise errors.nested(403, "Forbidden", message=f"Cannot create {type}")
    is_branch = any(child.type == FOLDER for child in parent.children)
    too_deep = type == DOSSIER and sum(node.is_dossier for node in parent.lineage()) >= MAX_DOSSIER_LEVELS
    if parent.type not in _ALLOWED_IN[type] or is_branch or too_deep:
        raise errors.nested(403, "Forbidden", message=f"Disallowed subobject type: {type}")
    check(directory, body, _REQUIRED[type])
    fields = {name: body[name] for name in (*_REQUIRED[type], *_OPTIONAL, "document_date") if name in body}
    if "text" in fields and content.version >= (2025, 2):
        fields["text"] = _UNKNOWN_TAG.sub("", html.unescape(fields["text"]))
    if given := body.get("file"):
        fields["file"] = File(given["filename"], given["content-type"], base64.b64decode(given["data"]))
    return content.create(parent, type, creator=sample.USER, **fields)


def comment(content: Content, node: Node, body: Mapping[str, Any]) -> dict[str, Any]:
    if node.type not in (TASK, FORWARDING, PROPOSAL, TODO) and not node.is_dossier:
        raise errors.not_found()
    _require_open(node)
    return content.respond(node, sample.USER, body["text"])


def delete_comment(content: Content, node: Node, id: str) -> None:
    _require_open(node)
    node.responses = [response for response in node.responses if str(response["response_id"]) != id]
    content.respond(node, sample.USER, "", response_type="comment_removed")


def add_journal_entry(content: Content, node: Node, body: Mapping[str, Any], root: str) -> None:
    _require_open(node)
    top = [member for member in node.lineage() if member.type not in (FOLDER, ROOT)][-1]
    for url in body.get("related_documents", ()):
        document = content.by_path[url.removeprefix(root)]
        if top not in document.lineage():
            raise errors.raised(500, "ConstraintNotSatisfied", f"<Document at {document.id}>")
    node.journal.append({"category": "information", **body})
    content.touch(node, content.now())


def check(directory: Directory, body: Mapping[str, Any], names: Any) -> None:
    """An org unit must exist, but need not be the responsible user's."""
    faults = {}
    for name in names:
        if not (value := body.get(name)):
            faults[name] = "Required input is missing."
        elif (
            (name in ("responsible", "issuer") and directory.actor(value)["actor_type"] == "null")
            or (name == "responsible_client" and value not in directory.org_units)
            or (name == "title" and "\n" in value)
        ):
            faults[name] = "The value is not allowed."
    if faults:
        raise errors.invalid(faults)


def _require_open(node: Node) -> None:
    if any(member.is_dossier and member.state != "dossier-state-active" for member in node.lineage()):
        raise errors.unauthorized()
