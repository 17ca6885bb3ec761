"""What a GET of one object gives."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from sandbox.gever.content import FOLDER, FORWARDING, MAIL, SWISS_TIME, TASK, TODO, Content, Node
from sandbox.gever.listings import LABELS
from sandbox.gever.ogds import Directory

_OF_TASKS = (
    "deadline date_of_completion expectedStartOfWork "
    "expectedDuration expectedCost effectiveDuration effectiveCost"
)


def serialized(content: Content, directory: Directory, node: Node, root: str) -> dict[str, Any]:
    body: dict[str, Any] = {"@id": root + node.path, "@type": node.type, "UID": node.uid, "title": node.title}
    body["review_state"] = node.state
    if node.type == FOLDER:
        body["is_leafnode"] = all(child.type != FOLDER for child in node.children)
        body["allow_add_businesscase_dossier"] = True
    elif node.type in (TASK, FORWARDING, TODO):
        body["text"] = text = node.fields.get("text")
        body["responses"] = [response(directory, each) for each in node.responses]
        if node.type != TODO:
            body |= {name: node.fields.get(name) for name in _OF_TASKS.split()}
            body["is_private"] = node.fields.get("is_private", False)
            token = node.fields.get("task_type")
            body["task_type"] = token and {"token": token, "title": LABELS.get(token, token)}
            if text and content.version >= (2025, 2):
                body["text"] = {"content-type": "text/html", "data": text, "encoding": "utf8"}
    else:
        file = node.file and {"filename": node.file.name, "content-type": node.file.content_type}
        body["message" if node.type == MAIL else "file"] = file
    return body


def response(directory: Directory, stored: Mapping[str, Any]) -> dict[str, Any]:
    """Its time is local, with no zone."""
    created = datetime.fromtimestamp(int(stored["created"]), SWISS_TIME).replace(tzinfo=None)
    creator = {"token": stored["creator"], "title": directory.label(stored["creator"])}
    return {**stored, "created": created.isoformat(), "creator": creator}
