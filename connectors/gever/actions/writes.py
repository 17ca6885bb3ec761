"""Writes to an object. GEVER refuses most of them as if a right were missing, whatever the cause."""

from connectors import InvalidRequest, Reply
from connectors.gever.client import kinds
from connectors.gever.client.kinds import DOSSIER, FOLDER, TASK, WORKSPACE, Kind, kind_of
from connectors.gever.client.paths import above
from connectors.gever.client.queries import Query
from connectors.gever.client.replies import Folder, Item
from connectors.gever.client.search import BASIC, locate
from connectors.gever.client.site import Site
from connectors.gever.types.states import DOSSIER_STATES, TASK_STATES, state_name


async def post(
    site: Site, target: Item, endpoint: str, body: object, doing: str, adding: Kind | None = None
) -> Reply:
    """POST to an endpoint of the target. A refusal names its cause where that can be found."""
    reply = await site.client.request("POST", target["path"] + endpoint, json=body, write=True)
    if reply.status in (401, 403) and site.is_gever:
        found = await lineage(site, target)
        if cause := why_closed(found) or (adding and await _why_not_addable(site, found, adding)):
            raise InvalidRequest(f"GEVER refused to {doing}: {cause}")
    return site.client.accepted(reply, doing)


async def lineage(site: Site, item: Item) -> list[Item]:
    """The object, then the dossiers and workspaces above it that the account can see, nearest first."""
    paths = list(above(item["path"]))
    found = await locate(site, Query([DOSSIER, WORKSPACE], at=paths), (*BASIC, "title")) if paths else []
    return [item, *sorted(found, key=lambda container: -len(container["path"]))]


def why_closed(lineage: list[Item]) -> str | None:
    """The cause and the remedy, if the object or a container above it takes no changes."""
    for item in reversed(lineage):
        kind, state = kind_of(item), item.get("review_state") or ""
        is_closed_dossier = state in DOSSIER_STATES and DOSSIER_STATES[state].stage == "Finished"
        if is_closed_dossier or (kind in (FOLDER, WORKSPACE) and state.endswith("-inactive")):
            name = state_name(state).lower()
            return f'the {kind.name} "{item.get("title")}" is {name}. Reopen it first, or choose another.'
    return None


async def _why_not_addable(site: Site, lineage: list[Item], adding: Kind) -> str | None:
    container = lineage[0]
    title, state = container.get("title"), TASK_STATES.get(container.get("review_state") or "")
    if state and state.stage == "Finished":
        return f'the task "{title}" is {state.name.lower()}. Reopen it first, or choose its dossier.'
    if container["@type"] == kinds.PRIVATE_DOSSIER and adding is TASK:
        return f'"{title}" is a private dossier, which takes no tasks. Choose one in the repository.'
    if kind_of(container) is FOLDER:
        folder = await site.client.get(container["path"], Folder)
        if not folder.get("is_leafnode"):
            return f'"{title}" has subfolders, so it takes no dossiers. Choose one of them.'
        if folder.get("allow_add_businesscase_dossier") is False:
            return (
                f'"{title}" is set to take no ordinary dossiers. Use a template in GEVER, or another folder.'
            )
    levels = site.config.get("max_dossier_levels")
    if adding is DOSSIER and levels and sum(kind_of(item) is DOSSIER for item in lineage) >= levels:
        return f'"{title}" is on the last of the {levels} levels of dossiers. Choose one above it.'
    return None
