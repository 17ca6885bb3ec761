"""Actions on dossiers, tasks and documents."""

import base64
import mimetypes
import re
from datetime import date

from connectors import InvalidRequest
from connectors.gever.actions.assignments import assignment
from connectors.gever.actions.inputs import ORG_UNIT, USER, LineInput, day_input, given, task_text
from connectors.gever.actions.targets import HOW_TO_NAME, find_object, find_user
from connectors.gever.actions.vocabularies import JOURNAL_CATEGORIES, TASK_TYPES
from connectors.gever.actions.writes import lineage, post
from connectors.gever.client import Client, kinds
from connectors.gever.client.kinds import DOCUMENT, DOSSIER, FOLDER, PROPOSAL, TASK, TODO, WORKSPACE, kind_of
from connectors.gever.client.paths import above, is_within
from connectors.gever.client.replies import Item
from connectors.gever.client.site import Site, open_site
from schema import FlagInput, ListInput, LongTextInput, TextInput, action

_TEXT_TYPES = {"md": "text/markdown", "txt": "text/plain"}


_DESCRIPTION = LongTextInput("description", "Description", "A longer description", optional=True)


@action(
    "gever_create_dossier",
    "Create dossier",
    "Open a dossier in a repository folder, or a subdossier in a dossier.",
    TextInput("parent", "Folder or dossier", f"Where to open it: {HOW_TO_NAME}"),
    LineInput("title", "Title", "The dossier's title"),
    TextInput("responsible", "Responsible", f"{USER}. Empty: the account's user", optional=True),
    _DESCRIPTION,
    day_input("start", "Opening date", "Such as 2026-12-31 or 31.12.2026. Empty: today"),
    day_input("end", "Closing date", "Such as 2026-12-31 or 31.12.2026"),
    ListInput("keywords", "Keywords", "Split by commas or lines", optional=True),
    LineInput("external_reference", "External reference", "Such as the Fibery entity's id", optional=True),
)
async def create_dossier(
    client: Client,
    parent: str,
    responsible: str | None,
    start: date | None,
    end: date | None,
    **fields: object,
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
    TextInput("responsible", "Responsible", f"{USER}; or team:<id or name> or inbox:<org unit>"),
    TASK_TYPES.input,
    LongTextInput("text", "Text", "What is to be done", optional=True),
    day_input("deadline", "Deadline", "Such as 2026-12-31 or 31.12.2026. Empty: GEVER's default"),
    TextInput("issuer", "Issuer", f"{USER}. Empty: the account's user", optional=True),
    ORG_UNIT,
    FlagInput("is_private", "Private", "yes hides it from the responsible user's inbox group", optional=True),
)
async def create_task(
    client: Client,
    parent: str,
    responsible: str,
    task_type: str | None,
    issuer: str | None,
    org_unit: str | None,
    text: str | None,
    **fields: object,
) -> None:
    site = await open_site(client)
    container = await find_object(site, parent, [DOSSIER, TASK])
    task_type = await TASK_TYPES.token(client, task_type)
    task = given(
        issuer=await find_user(site, issuer), task_type=task_type, text=task_text(site, text), **fields
    )
    source = f"{container['path']}/@querysources/{TASK.portal_types[0]}/responsible"
    assigned = await assignment(site, source, responsible, org_unit)
    await _create(site, container, TASK, task | given(**assigned._asdict()))


@action(
    "gever_create_document",
    "Create document from text",
    "File a text as a document.",
    TextInput("parent", "Dossier, task or workspace", f"Where to file it: {HOW_TO_NAME}"),
    LineInput("title", "Title", "The document's title"),
    LongTextInput("text", "Text", "The file's content. It is stored as typed, in UTF-8"),
    LineInput("filename", "File name", "Such as minutes.md. Empty: the title with .txt", optional=True),
    _DESCRIPTION,
    day_input("document_date", "Document date", "Such as 2026-12-31 or 31.12.2026"),
)
async def create_document(
    client: Client, parent: str, title: str, text: str, filename: str | None, **fields: object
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
    "gever_comment",
    "Comment",
    "Add a comment to a task, dossier, proposal or to-do.",
    TextInput("target", "Object", f"The task, dossier, proposal or to-do: {HOW_TO_NAME}"),
    LongTextInput("text", "Comment", "The comment's text"),
)
async def comment(client: Client, target: str, text: str) -> None:
    site = await open_site(client)
    found = await find_object(site, target, [TASK, DOSSIER, PROPOSAL, TODO])
    await post(site, found, "/@responses", {"text": text}, "add the comment")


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
    documents = [await find_object(site, name, [DOCUMENT]) for name in related_documents or ()]
    if documents:
        await _check_related(site, found, documents)
    related = {document["@id"] for document in documents}
    category = await JOURNAL_CATEGORIES.token(client, category)
    entry = given(comment=comment, category=category, related_documents=sorted(related) or None)
    await post(site, found, "/@journal", entry, "add the journal entry")


async def _create(site: Site, container: Item, kind: kinds.Kind, fields: dict[str, object]) -> None:
    # A private dossier takes only private subdossiers.
    is_private = kind is DOSSIER and container["@type"] == kinds.PRIVATE_DOSSIER
    body = {"@type": kinds.PRIVATE_DOSSIER if is_private else kind.portal_types[0], **fields}
    await post(site, container, "", body, f"create a {kind.name} there", adding=kind)


async def _check_related(site: Site, target: Item, documents: list[Item]) -> None:
    """GEVER answers 500 for a document outside the target's main dossier, or, with none, its top folder."""
    paths = [target["path"], *above(target["path"])]
    found = await lineage(site, target)
    dossiers = {item["path"] for item in found if kind_of(item) is DOSSIER}
    # The account may not see the main dossier, but its id tells what it is.
    dossiers.update(path for path in paths if re.search(r"/dossier-\d+$", path))
    is_private = any(item["@type"] == kinds.PRIVATE_DOSSIER for item in found)
    scope = min(dossiers, key=len) if dossiers and not is_private else paths[-1]
    for document in documents:
        if not is_within(document["path"], [scope]):
            raise InvalidRequest(
                f'The document "{document.get("title")}" lies in another dossier. GEVER relates a journal '
                f"entry only to documents in {scope}. Leave it out, or name it in the comment."
            )
