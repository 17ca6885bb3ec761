"""GEVER's workflow states, in board order."""

from schema import State

DOSSIER_STATES = {
    "dossier-state-active": State("Active", "Started"),
    "dossier-state-resolved": State("Resolved", "Finished"),
    "dossier-state-inactive": State("Inactive", "Finished"),
    "dossier-state-offered": State("Offered", "Finished"),
    "dossier-state-archived": State("Archived", "Finished"),
}

TASK_STATES = {
    "task-state-open": State("Open", "Not started"),
    "forwarding-state-open": State("Open", "Not started"),
    "task-state-planned": State("Planned", "Not started"),
    "task-state-rejected": State("Rejected", "Not started"),
    "forwarding-state-refused": State("Rejected", "Not started"),
    "task-state-in-progress": State("In progress", "Started"),
    "task-state-resolved": State("Resolved", "Started"),
    "task-state-tested-and-closed": State("Closed", "Finished"),
    "forwarding-state-closed": State("Closed", "Finished"),
    "task-state-cancelled": State("Cancelled", "Finished"),
    "task-state-skipped": State("Skipped", "Finished"),
}

PROPOSAL_STATES = {
    "proposal-state-active": State("In preparation", "Not started"),
    "proposal-state-submitted": State("Submitted", "Started"),
    "proposal-state-scheduled": State("Scheduled", "Started"),
    "proposal-state-decided": State("Decided", "Finished"),
    "proposal-state-cancelled": State("Cancelled", "Finished"),
}

TODO_STATES = {
    "opengever_workspace_todo--STATUS--active": State("Open", "Not started"),
    "opengever_workspace_todo--STATUS--completed": State("Completed", "Finished"),
}

APPROVAL_STATES = {
    "approved-in-current-version": "Approved",
    "approved-in-older-version": "Approved in an older version",
}


def state_name(token: str | None) -> str:
    """For the states that need no board: "document-state-final" is "Final"."""
    word = (token or "").rpartition("-state-")[2].rpartition("--STATUS--")[2]
    return word.replace("-", " ").replace("_", " ").capitalize()
