"""GEVER's content types, grouped as the connector mirrors them."""

from dataclasses import dataclass
from typing import Literal

from connectors.gever.client.replies import Item

Role = Literal["responsible", "issuer", "creator", "checked_out"]
"""A column that names an actor: a user, team, inbox or contact."""


@dataclass(frozen=True, eq=False)
class Kind:
    """The portal types that make one entity type, or one sort of container."""

    name: str
    portal_types: tuple[str, ...]
    columns: str = ""
    """What to ask a listing for, beyond what every search gives."""
    roles: tuple[Role, ...] = ("creator",)

    @property
    def type_id(self) -> str:
        return "gever_" + self.name.replace(" ", "_")


PRIVATE_DOSSIER = "opengever.private.dossier"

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
        PRIVATE_DOSSIER,
    ),
    "sequence_number start end dossier_type_label external_reference "
    "keywords retention_expiration public_trial archival_value progress touched",
    ("responsible", "creator"),
)
DOCUMENT = Kind(
    "document",
    ("opengever.document.document", "ftw.mail.mail"),
    "sequence_number filename filesize bumblebee_checksum document_author document_date receipt_date "
    "delivery_date document_type_label keywords public_trial document_version_count approval_state",
    ("checked_out", "creator"),
)
TASK = Kind(
    "task",
    ("opengever.task.task", "opengever.inbox.forwarding"),
    "sequence_number deadline task_type changed",
    ("responsible", "issuer", "creator"),
)
PROPOSAL = Kind(
    "proposal",
    ("opengever.meeting.proposal", "opengever.ris.proposal"),
    "sequence_number",
    ("issuer", "creator"),
)
CONTACT = Kind("contact", ("opengever.contact.contact",), "firstname lastname email email2 phone_office")
WORKSPACE = Kind("workspace", ("opengever.workspace.workspace",), roles=("responsible", "creator"))
WORKSPACE_FOLDER = Kind("workspace folder", ("opengever.workspace.folder",))
TODO_LIST = Kind("todo list", ("opengever.workspace.todolist",))
TODO = Kind("todo", ("opengever.workspace.todo",), "deadline changed", ("responsible", "creator"))
TEMPLATE_FOLDER = Kind("template folder", ("opengever.dossier.templatefolder",))
COMMITTEE = Kind("committee", ("opengever.meeting.committeecontainer", "opengever.meeting.committee"))

MIRRORED = (FOLDER, DOSSIER, DOCUMENT, TASK, PROPOSAL, CONTACT, WORKSPACE, TODO)

_BY_PORTAL_TYPE = {
    portal_type: kind
    for kind in (*MIRRORED, WORKSPACE_FOLDER, TODO_LIST, TEMPLATE_FOLDER, COMMITTEE)
    for portal_type in kind.portal_types
}


def kind_of(item: Item) -> Kind:
    """Searches name their types, but for a customer's own dossier types. So an unknown one is such."""
    return _BY_PORTAL_TYPE.get(item["@type"], DOSSIER)
