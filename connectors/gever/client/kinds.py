"""GEVER's content types, grouped as the connector mirrors them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Kind:
    name: str
    portal_types: tuple[str, ...]
    columns: str = ""
    """What to ask a listing for, beyond what every search gives."""

    @property
    def type_id(self) -> str:
        return "gever_" + self.name.replace(" ", "_")


FOLDER = Kind(
    "repository folder",
    ("opengever.repository.repositoryfolder", "opengever.repository.repositoryroot"),
    "title_de title_fr title_en",
)
DOSSIER = Kind(
    "dossier",
    (
        "opengever.dossier.businesscasedossier",
        "opengever.meeting.meetingdossier",
        "opengever.private.dossier",
    ),
    "sequence_number responsible responsible_fullname start end dossier_type_label external_reference "
    "keywords retention_expiration public_trial archival_value",
)
DOCUMENT = Kind(
    "document",
    ("opengever.document.document", "ftw.mail.mail"),
    "sequence_number filename filesize bumblebee_checksum document_author document_date receipt_date "
    "delivery_date document_type_label checked_out keywords public_trial",
)
TASK = Kind(
    "task",
    ("opengever.task.task", "opengever.inbox.forwarding"),
    "sequence_number responsible responsible_fullname issuer issuer_fullname deadline task_type",
)
PROPOSAL = Kind(
    "proposal",
    ("opengever.meeting.proposal", "opengever.ris.proposal"),
    "sequence_number issuer issuer_fullname",
)
CONTACT = Kind("contact", ("opengever.contact.contact",), "firstname lastname email email2 phone_office")
WORKSPACE = Kind("workspace", ("opengever.workspace.workspace",), "responsible responsible_fullname")
WORKSPACE_FOLDER = Kind("workspace folder", ("opengever.workspace.folder",))
TODO_LIST = Kind("todo list", ("opengever.workspace.todolist",))
TODO = Kind("todo", ("opengever.workspace.todo",), "responsible responsible_fullname deadline")

MIRRORED = (FOLDER, DOSSIER, DOCUMENT, TASK, PROPOSAL, CONTACT, WORKSPACE, TODO)

_BY_PORTAL_TYPE = {
    portal_type: kind
    for kind in (*MIRRORED, WORKSPACE_FOLDER, TODO_LIST)
    for portal_type in kind.portal_types
}


def kind_of(item: Mapping[str, Any]) -> Kind:
    """Searches name their types, but for a customer's own dossier types. So an unknown one is such."""
    return _BY_PORTAL_TYPE.get(item["@type"], DOSSIER)
