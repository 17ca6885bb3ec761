"""The filters of a sync."""

import re
from collections.abc import Sequence

from connectors import Choice, InvalidRequest
from connectors.gever.client.kinds import FOLDER
from connectors.gever.client.paths import above, outermost
from connectors.gever.client.queries import Query
from connectors.gever.client.replies import Item
from connectors.gever.client.search import MAX_TERMS, UID, find, locate
from connectors.gever.client.site import Site
from connectors.gever.types.states import DOSSIER_STATES
from schema import DateInput, FlagInput, ListInput

_IN_DOSSIERS = [f"gever_{name}" for name in ("dossier", "document", "task", "task_response", "proposal")]

FOLDERS = ListInput(
    "gever_folders",
    "Repository folders",
    "Only these folders and what they hold. Contacts, workspaces and to-dos are not affected.",
    optional=True,
    narrows=["gever_repository_folder", *_IN_DOSSIERS],
)
STATES = ListInput(
    "gever_dossier_states",
    "Dossier states",
    "Only dossiers in these states, and their documents, tasks and proposals.",
    optional=True,
    choices={token: state.name for token, state in DOSSIER_STATES.items()},
    narrows=_IN_DOSSIERS,
)
CREATED_SINCE = DateInput(
    "gever_created_since",
    "Created since",
    "Only dossiers, documents, tasks, proposals and to-dos created on this day or later.",
    optional=True,
    narrows=[*_IN_DOSSIERS, "gever_todo"],
)
NO_FILES = FlagInput(
    "gever_no_files", "Leave out files", "Mirror documents without their files.", optional=True
)
SYNC_LINK = FlagInput(
    "gever_sync_link",
    'Add "Sync to Fibery now" to GEVER',
    "While webhooks are on, GEVER's actions menu gets this entry. Needs the role WebActionManager.",
    optional=True,
)

FILTERS = (FOLDERS, STATES, CREATED_SINCE, NO_FILES, SYNC_LINK)

TITLES = ("title", *FOLDER.columns.split())


def titles_of(item: Item) -> dict[str | None, str | None]:
    """By language. Only repository folders have more than the one that GEVER chose."""
    return {
        None: item.get("title"),
        "de": item.get("title_de"),
        "fr": item.get("title_fr"),
        "en": item.get("title_en"),
    }


def title_of(site: Site, item: Item) -> str:
    """In the account's language."""
    titles = titles_of(item)
    return titles[site.client.language] or titles[None] or titles["de"] or ""


async def folder_choices(site: Site) -> list[Choice]:
    """All repository folders, in the order of the tree. Solr lacks some while it is rebuilt."""
    folders = await find(site.catalog, Query([FOLDER]), ("UID", "@id", "@type", *TITLES))
    titles = {folder["path"]: title_of(site, folder) or folder["UID"] for folder in folders}
    roots = {folder["path"] for folder in folders if folder["@type"].endswith("root")}

    def place(folder: Item) -> list[str]:
        """Its repository, then its title. That starts with a number, and 1.2 comes before 1.10."""
        paths = [*roots.intersection(above(folder["path"])), folder["path"]]
        return [re.sub(r"\d+", lambda n: n[0].zfill(9), titles[path].casefold()) for path in paths]

    return [Choice(folder["UID"], titles[folder["path"]]) for folder in sorted(folders, key=place)]


async def folder_paths(site: Site, uids: Sequence[str]) -> list[str]:
    """Where the chosen folders are now."""
    if len(uids) > MAX_TERMS:
        raise InvalidRequest(
            f"{FOLDERS.title} takes at most {MAX_TERMS} folders. Choose folders higher up in the tree."
        )
    folders = await locate(site, Query([FOLDER], uids=uids)) if all(map(UID.fullmatch, uids)) else []
    if lost := set(uids) - {folder["UID"] for folder in folders}:
        await site.confirm_login()
        raise InvalidRequest(
            f"{FOLDERS.title} holds {', '.join(sorted(lost))}, which this account cannot see in GEVER. "
            "Restore its access, or choose from the list again."
        )
    return outermost({folder["path"] for folder in folders})
