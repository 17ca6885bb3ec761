"""`@workflow`: the transitions of dossiers, tasks, forwardings, to-dos and documents."""

from collections.abc import Mapping
from typing import Any

from sandbox.gever import errors, sample, writes
from sandbox.gever.content import FORWARDING, TASK, Content, Node
from sandbox.gever.ogds import Directory

_TODO = "opengever_workspace_todo--"
_ANY_TIME = {"modify-deadline": ("Modify deadline", None), "reassign": ("Reassign", "open")}
_TRANSITIONS: dict[str | None, Mapping[str, tuple[str, str | None]]] = {
    "dossier-state-active": {"resolve": ("Resolve", "resolved"), "deactivate": ("Deactivate", "inactive")},
    "dossier-state-resolved": {"reactivate": ("Reactivate", "active")},
    "dossier-state-inactive": {"activate": ("Activate", "active")},
    "document-state-draft": {"finalize": ("Finalize", "final"), "draft-signing": ("Sign", "signing")},
    "task-state-open": {
        "open-in-progress": ("Accept", "in-progress"),
        "open-cancelled": ("Cancel", "cancelled"),
        **_ANY_TIME,
    },
    "task-state-in-progress": {
        "in-progress-resolved": ("Resolve", "resolved"),
        "delegate": ("Delegate", None),
        **_ANY_TIME,
    },
    "task-state-resolved": {"resolved-tested-and-closed": ("Close", "tested-and-closed")},
    "forwarding-state-open": {
        "accept": ("Accept", "closed"),
        "assign-to-dossier": ("Assign to dossier", "closed"),
        "reassign": ("Reassign", None),
    },
    "forwarding-state-refused": {"reassign-refused": ("Reassign", "open")},
    f"{_TODO}STATUS--active": {"complete--active_completed": ("Erledigen", "completed")},
    f"{_TODO}STATUS--completed": {"open--completed_active": ("Wieder öffnen", "active")},
}


def transitions(node: Node) -> dict[str, tuple[str, str | None]]:
    """By id: the title, and the state that it leads to."""
    workflow = (node.state or "").partition("-")[0]
    ids, states = f"{workflow}-transition-", f"{workflow}-state-"
    if _TODO.startswith(workflow):
        ids, states = f"{_TODO}TRANSITION--", f"{_TODO}STATUS--"
    return {
        ids + name: (title, state and states + state)
        for name, (title, state) in _TRANSITIONS.get(node.state, {}).items()
    }


def run(content: Content, directory: Directory, node: Node, id: str, body: Mapping[str, Any]) -> None:
    """Only tasks and forwardings keep a text that comes with a transition."""
    if id not in (offered := transitions(node)):
        message = f"Invalid transition '{id}'.\nValid transitions are:\n" + "\n".join(offered)
        raise errors.nested(400, "Bad Request", message=message)
    unfinished = ("task-state-open", "task-state-in-progress", "task-state-resolved")
    if node.is_dossier and any(member.state in unfinished for member in node.family()):
        raise errors.nested(400, "PreconditionsViolated", message="", errors=["not all task are closed"])
    changes = {}
    match id.partition("-transition-")[2]:
        case "delegate":
            return _delegate(content, directory, node, body)
        case "modify-deadline":
            writes.check(directory, body, ["new_deadline"])
            changes["deadline"] = body["new_deadline"]
        case "reassign" | "reassign-refused":
            writes.check(directory, body, ["responsible", "responsible_client"])
            changes = {name: body[name] for name in ("responsible", "responsible_client")}
        case "assign-to-dossier":
            if not (dossier := content.by_uid.get(body.get("dossier", ""))):
                raise errors.raised(500, "AttributeError", "'NoneType' object has no attribute 'REQUEST'")
            content.create(dossier, TASK, node.title, **node.fields)
    if node.type in (TASK, FORWARDING):
        changed = [
            {"field_id": name, "before": node.fields.get(name), "after": value}
            for name, value in changes.items()
            if value != node.fields.get(name)
        ]
        details = {"response_type": "default", "transition": id, "changes": changed}
        content.respond(node, sample.USER, body.get("text", ""), **details)
    node.fields |= changes
    if state := offered[id][1]:
        for member in [member for member in node.family() if member.is_dossier] or [node]:
            content.transition(member, state)


def _delegate(content: Content, directory: Directory, task: Node, body: Mapping[str, Any]) -> None:
    writes.check(directory, body, ["issuer", "deadline", "title", "responsibles"])
    for token in body["responsibles"]:
        unit, _, responsible = token.partition(":")
        if unit == "inbox":
            unit, responsible = responsible, token
        elif unit == "team":
            unit, responsible = directory.teams[int(responsible)]["org_unit_id"], token
        inherited = {"@type": TASK, "task_type": task.fields["task_type"]}
        writes.create(
            content,
            directory,
            task,
            {**body, **inherited, "responsible": responsible, "responsible_client": unit},
        )
