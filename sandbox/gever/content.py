"""The content tree. Each change marks as modified what GEVER would, and no more."""

import hashlib
import re
import unicodedata
from bisect import bisect_left, insort
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

SWISS_TIME = ZoneInfo("Europe/Zurich")

ROOT = "opengever.repository.repositoryroot"
FOLDER = "opengever.repository.repositoryfolder"
DOSSIER = "opengever.dossier.businesscasedossier"
PRIVATE_DOSSIER = "opengever.private.dossier"
TEMPLATE_FOLDER = "opengever.dossier.templatefolder"
COMMITTEE_CONTAINER = "opengever.meeting.committeecontainer"
COMMITTEE = "opengever.meeting.committee"
SUBMITTED_PROPOSAL = "opengever.meeting.submittedproposal"
DOCUMENT = "opengever.document.document"
MAIL = "ftw.mail.mail"
TASK = "opengever.task.task"
FORWARDING = "opengever.inbox.forwarding"
INBOX = "opengever.inbox.inbox"
PROPOSAL = "opengever.meeting.proposal"
CONTACT_FOLDER = "opengever.contact.contactfolder"
CONTACT = "opengever.contact.contact"
WORKSPACE_ROOT = "opengever.workspace.root"
WORKSPACE = "opengever.workspace.workspace"
TODO = "opengever.workspace.todo"

_FIRST_STATES = {
    ROOT: "repositoryroot-state-active",
    FOLDER: "repositoryfolder-state-active",
    DOCUMENT: "document-state-draft",
    MAIL: "mail-state-active",
    TASK: "task-state-open",
    FORWARDING: "forwarding-state-open",
    PROPOSAL: "proposal-state-active",
    CONTACT: "contact-state-active",
    WORKSPACE: "opengever_workspace--STATUS--active",
    TODO: "opengever_workspace_todo--STATUS--active",
}


@dataclass(frozen=True)
class File:
    name: str
    content_type: str
    data: bytes


@dataclass(eq=False, slots=True)
class Node:
    uid: str
    type: str
    id: str
    parent: "Node | None"
    title: str
    created: float
    modified: float
    changed: float
    state: str | None
    sequence_number: int
    fields: dict[str, Any]
    path: str = ""
    touched: str = ""
    number: int = 0
    """Its part of the reference number."""
    file: File | None = None
    trashed: bool = False
    hidden: bool = False
    """The account may not view it."""
    indexed: bool = True
    """Solr has it. The catalog always does."""
    not_in_solr: tuple[str, ...] = ()
    """Columns that its Solr entry lacks."""
    children: list["Node"] = field(default_factory=list)
    responses: list[dict[str, Any]] = field(default_factory=list)
    journal: list[dict[str, Any]] = field(default_factory=list)

    @property
    def is_dossier(self) -> bool:
        return self.type.endswith("dossier")

    @property
    def comments(self) -> list[str]:
        return [response["text"] for response in self.responses if response["text"]]

    def lineage(self) -> Iterator["Node"]:
        """Itself, then its ancestors."""
        yield self
        if self.parent:
            yield from self.parent.lineage()

    def family(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.family()

    def numbers(self, wanted: Callable[["Node"], bool]) -> str:
        above = self.parent.numbers(wanted) if self.parent else ""
        return f"{above}.{self.number}".lstrip(".") if wanted(self) else above

    @property
    def reference(self) -> str:
        folders, dossiers = self.numbers(lambda n: n.type == FOLDER), self.numbers(lambda n: n.is_dossier)
        own = str(self.sequence_number) if self.type in (DOCUMENT, MAIL) else ""
        return " / ".join(filter(None, [f"FD {folders}".strip(), dossiers, own]))


class Content:
    def __init__(self, now: Callable[[], float]) -> None:
        self.now = now
        self.by_uid: dict[str, Node] = {}
        self.by_path: dict[str, Node] = {}
        self.uids: list[str] = []
        """In ascending order."""
        self.moves_touch_descendants = True
        self.version = (2026, 3)
        self._response_id = 0
        self._sequences: Counter[str] = Counter()

    def create(
        self,
        parent: Node | None,
        type: str,
        title: str,
        *,
        state: str | None = None,
        file: File | None = None,
        at: float | None = None,
        **fields: Any,
    ) -> Node:
        at = self.now() if at is None else at
        word = "dossier" if type.endswith("dossier") else "document" if type == MAIL else type.split(".")[-1]
        self._sequences[word] += 1
        sequence = self._sequences[word]
        id = _slug(title) if parent is None or type == FOLDER else f"{word}-{sequence}"
        uid = hashlib.md5(f"{word} {sequence}".encode()).hexdigest()
        state = state or ("dossier-state-active" if word == "dossier" else _FIRST_STATES.get(type))
        node = Node(uid, type, id, None, title, at, at, at, state, sequence, fields, file=file)
        self.by_uid[uid] = node
        insort(self.uids, uid)
        self._attach(node, parent, at)
        self.touch(node, at)
        return node

    def edit(self, node: Node, **values: Any) -> None:
        """Also for the trash (`trashed`), a new version and a new `number`."""
        for name, value in values.items():
            if hasattr(node, name):
                setattr(node, name, value)
            else:
                node.fields[name] = value
        node.modified = node.changed = self.now()
        self.touch(node, node.changed)

    def transition(self, node: Node, state: str) -> None:
        modified = node.modified
        self.edit(node, state=state)
        if self.version < (2024, 2):
            node.modified = modified

    def respond(self, node: Node, author: str, text: str, **details: Any) -> dict[str, Any]:
        """A comment, unless `details` say otherwise. Only a task is modified by it."""
        self._response_id = max(self._response_id + 1, int(self.now() * 10**6))
        response = {"response_id": self._response_id, "created": self.now(), "creator": author, "text": text}
        response |= {"response_type": "comment", "changes": []}
        if node.type in (TASK, FORWARDING):
            response |= {"transition": "task-commented", "added_objects": []}
            self.edit(node)
        node.responses.append(response | details)
        return node.responses[-1]

    def touch(self, node: Node, at: float) -> None:
        """Activity sets the day `touched` of the dossiers above, which are not modified by that."""
        day = datetime.fromtimestamp(at, SWISS_TIME).date().isoformat()
        for member in node.lineage():
            if member.is_dossier:
                member.touched = max(member.touched, day)

    def clear_solr(self) -> None:
        for node in self.by_uid.values():
            node.indexed = False

    def move(self, node: Node, parent: Node | None, id: str | None = None) -> None:
        self._detach(node)
        node.id = id or node.id
        self._attach(node, parent, self.now())
        for member in node.family() if self.moves_touch_descendants else [node]:
            member.modified = self.now()

    def delete(self, node: Node) -> None:
        self._detach(node)
        for member in node.family():
            del self.by_uid[member.uid]
            del self.uids[bisect_left(self.uids, member.uid)]

    def of_type(self, *types: str) -> list[Node]:
        return [node for node in self.by_uid.values() if node.type in types]

    def titled(self, title: str) -> Node:
        return next(node for node in self.by_uid.values() if node.title == title)

    def _attach(self, node: Node, parent: Node | None, at: float) -> None:
        node.parent = parent
        if parent:
            if node.type == FOLDER or node.is_dossier:
                node.number = 1 + max((c.number for c in parent.children), default=0)
            parent.children.append(node)
            parent.modified = max(parent.modified, at)
        for member in node.family():
            member.path = f"{member.parent.path if member.parent else ''}/{member.id}"
            self.by_path[member.path] = member

    def _detach(self, node: Node) -> None:
        if node.parent:
            node.parent.children.remove(node)
            node.parent.modified = self.now()
        for member in node.family():
            del self.by_path[member.path]


def _slug(title: str) -> str:
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    return "-".join(re.findall(r"[a-z0-9]+", plain.lower()))
