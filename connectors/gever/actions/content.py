"""Actions on dossiers, tasks and documents."""

import base64
import mimetypes
import re
from datetime import date
from typing import Any

from connectors import InvalidRequest
from connectors.gever.actions.inputs import LineInput, given
from connectors.gever.actions.targets import HOW_TO_NAME, find_object, find_user
from connectors.gever.actions.vocabularies import JOURNAL_CATEGORIES, TASK_TYPES
from connectors.gever.client import Client, kinds
from connectors.gever.client.kinds import DOCUMENT, DOSSIER, FOLDER, PROPOSAL, TASK, TODO, WORKSPACE
from connectors.gever.client.search import Item
from connectors.gever.client.site import Site, open_site
from schema import DateInput, FlagInput, ListInput, LongTextInput, TextInput, action

_USER = "A user id, user name, email address, full name or row id"
_TEXT_TYPES = {"md": "text/markdown", "txt": "text/plain"}


_DESCRIPTION = LongTextInput("description", "Description", "A longer description", optional=True)
_ORG_UNIT = TextInput(
    "org_unit", "Org unit", "The id of the responsible user's org unit. Empty: the account's", optional=True
)


@action(
    "gever_create_dossier",
    "Create dossier",
    "Open a dossier in a repository folder, or a subdossier in a dossier.",
    TextInput("parent", "Folder or dossier", f"Where to open it: {HOW_TO_NAME}"),
    LineInput("title", "Title", "The dossier's title"),
    TextInput("responsible", "Responsible", f"{_USER}. Empty: the account's user", optional=True),
    _DESCRIPTION,
    DateInput("start", "Opening date", "Such as 2026-12-31 or 31.12.2026. Empty: today", optional=True),
    DateInput("end", "Closing date", "Such as 2026-12-31 or 31.12.2026", optional=True),
    ListInput("keywords", "Keywords", "Split by commas or lines", optional=True),
    LineInput("external_reference", "External reference", "Such as the Fibery entity's id", optional=True),
)
async def create_dossier(
    client: Client, parent: str, responsible: str | None, start: date | None, end: date | None, **fields: Any
) -> None:
    if start and end and end < start:
        raise InvalidRequest("Closing date is before the opening date. Correct one of them.")
    site = await open_site(client)
    container = await find_object(site, parent, [FOLDER, DOSSIER])
    dossier = given(responsible=await find_user(site, responsible), start=start, end=end, **fields)
    await _create(site, container, DOSSIER, dossier)


@action(
    "gever_create_task",
    "Create task",
    "Give someone a task in a dossier, or a subtask of a task.",
    TextInput("parent", "Dossier or task", f"Where to add it: {HOW_TO_NAME}"),
    LineInput("title", "Title", "The task's title"),
    TextInput("responsible", "Responsible", f"{_USER}; or team:<id> or inbox:<org unit>"),
    TASK_TYPES.input,
    LongTextInput("text", "Text", "What is to be done", optional=True),
    DateInput(
        "deadline", "Deadline", "Such as 2026-12-31 or 31.12.2026. Empty: GEVER's default", optional=True
    ),
    TextInput("issuer", "Issuer", f"{_USER}. Empty: the account's user", optional=True),
    _ORG_UNIT,
    FlagInput("is_private", "Private", "yes hides it from the responsible user's inbox group", optional=True),
)
async def create_task(
    client: Client,
    parent: str,
    responsible: str,
    task_type: str | None,
    issuer: str | None,
    org_unit: str | None,
    **fields: Any,
) -> None:
    site = await open_site(client)
    container = await find_object(site, parent, [DOSSIER, TASK])
    task_type = await TASK_TYPES.token(client, task_type)
    task = given(issuer=await find_user(site, issuer), task_type=task_type, **fields)
    await _create(site, container, TASK, task | await _assignment(site, responsible, org_unit))


@action(
    "gever_create_document",
    "Create document from text",
    "File a text as a document.",
    TextInput("parent", "Dossier, task or workspace", f"Where to file it: {HOW_TO_NAME}"),
    LineInput("title", "Title", "The document's title"),
    LongTextInput("text", "Text", "The file's content. It is stored as typed, in UTF-8"),
    LineInput("filename", "File name", "Such as minutes.md. Empty: the title with .txt", optional=True),
    _DESCRIPTION,
    DateInput("document_date", "Document date", "Such as 2026-12-31 or 31.12.2026", optional=True),
)
async def create_document(
    client: Client, parent: str, title: str, text: str, filename: str | None, **fields: Any
) -> None:
    name = re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", filename or title[:100])
    if not filename or "." not in name:
        name += ".txt"
    content_type = _TEXT_TYPES.get(name.rpartition(".")[2].lower()) or mimetypes.guess_type(name)[0]
    if content_type and not re.search(r"^text/|[/+](json|xml)$", content_type):
        raise InvalidRequest("File name must be that of a text file. End it in .txt, .md, .csv or .html.")
    file = {
        "data": base64.b64encode(text.encode(errors="replace")).decode(),
        "encoding": "base64",
        "filename": name,
        "content-type": content_type or "text/plain",
    }
    site = await open_site(client)
    container = await find_object(site, parent, [DOSSIER, TASK, WORKSPACE, kinds.WORKSPACE_FOLDER])
    await _create(site, container, DOCUMENT, given(title=title, file=file, **fields))


@action(
    "gever_run_transition",
    "Run workflow transition",
    "Change the state of a task, dossier or other object: accept, resolve, reassign and so on.",
    TextInput("target", "Object", f"The object: {HOW_TO_NAME}"),
    TextInput("transition", "Transition", "Its name as GEVER shows it, or its id, such as open-in-progress"),
    LongTextInput("comment", "Comment", "Kept with the change", optional=True),
    DateInput("new_deadline", "New deadline", "Only for modify-deadline", optional=True),
    TextInput("responsible", "New responsible", f"Only for reassign. {_USER}", optional=True),
    _ORG_UNIT,
)
async def run_transition(
    client: Client,
    target: str,
    transition: str,
    comment: str | None,
    new_deadline: date | None,
    responsible: str | None,
    org_unit: str | None,
) -> None:
    site = await open_site(client)
    found = await find_object(site, target, kinds.MIRRORED)
    chosen = _choose_transition(await client.get(found["path"] + "/@workflow"), transition)
    for suffix, title, value in (
        ("modify-deadline", "New deadline", new_deadline),
        ("reassign", "New responsible", responsible),
    ):
        if chosen.endswith(suffix) and value is None:
            raise InvalidRequest(f"{title} is required for this transition. Fill it in.")
        if value is not None and not chosen.endswith(suffix):
            raise InvalidRequest(f"{title} goes only with the transition {suffix}. Leave it empty.")
    # Tasks and proposals show `text` among their responses. Other workflows keep `comment`.
    body = given(text=comment, comment=comment, new_deadline=new_deadline)
    if responsible:
        body |= await _assignment(site, responsible, org_unit)
    await client.write("POST", f"{found['path']}/@workflow/{chosen}", body, "run the transition")


@action(
    "gever_comment",
    "Comment",
    "Add a comment to a task, dossier, proposal or to-do.",
    TextInput("target", "Object", f"The task, dossier, proposal or to-do: {HOW_TO_NAME}"),
    LongTextInput("text", "Comment", "The comment's text"),
)
async def comment(client: Client, target: str, text: str) -> None:
    found = await find_object(await open_site(client), target, [TASK, DOSSIER, PROPOSAL, TODO])
    await client.write("POST", found["path"] + "/@responses", {"text": text}, "add the comment")


@action(
    "gever_add_journal_entry",
    "Add journal entry",
    "Record a call, a meeting or a note in the journal of a dossier, document or workspace.",
    TextInput("target", "Object", f"The dossier, document or workspace: {HOW_TO_NAME}"),
    LongTextInput("comment", "Comment", "The entry's text"),
    JOURNAL_CATEGORIES.input,
    ListInput(
        "related_documents",
        "Related documents",
        f"Split by commas or lines. Each: {HOW_TO_NAME}",
        optional=True,
    ),
)
async def add_journal_entry(
    client: Client, target: str, comment: str, category: str | None, related_documents: list[str] | None
) -> None:
    site = await open_site(client)
    found = await find_object(site, target, [DOSSIER, DOCUMENT, WORKSPACE])
    related = {(await find_object(site, name, [DOCUMENT]))["@id"] for name in related_documents or ()}
    category = await JOURNAL_CATEGORIES.token(client, category)
    entry = given(comment=comment, category=category, related_documents=sorted(related) or None)
    await client.write("POST", found["path"] + "/@journal", entry, "add the journal entry")


async def _create(site: Site, container: Item, kind: kinds.Kind, fields: dict[str, Any]) -> None:
    body = {"@type": kind.portal_types[0], **fields}
    await site.client.write("POST", container["path"], body, f"create a {kind.name} there")


async def _assignment(site: Site, responsible: str, org_unit: str | None) -> dict[str, Any]:
    if group := re.fullmatch(r"(team|inbox): *(\S+)", responsible, re.IGNORECASE):
        actor = f"{group[1].lower()}:{group[2]}"
    else:
        actor = await find_user(site, responsible)
    return given(responsible=actor, responsible_client=org_unit or site.config.get("org_unit"))


def _choose_transition(workflow: dict[str, Any], text: str) -> str:
    def plain(word: str) -> str:
        return re.sub(r"[\s_-]+", " ", word).casefold()

    offered = {entry["@id"].rpartition("/")[2]: entry["title"] for entry in workflow["transitions"]}
    offered = {id: title for id, title in offered.items() if re.fullmatch(r"\w[\w.-]*", id)}
    hits = [id for id in offered if plain(text) in (plain(id), plain(id.rpartition("-transition-")[2]))]
    hits = hits or [id for id, title in offered.items() if plain(title) == plain(text)]
    if len(hits) == 1:
        return str(hits[0])
    if not offered:
        raise InvalidRequest("GEVER offers this account no transition for the object in its present state.")
    choices = ", ".join(f"{id} ({title})" for id, title in offered.items())
    raise InvalidRequest(f"Transition must be one that GEVER offers for the object now: {choices}")


ACTIONS = (create_dossier, create_task, create_document, run_transition, comment, add_journal_entry)
