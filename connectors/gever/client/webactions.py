"""Webactions: links to other applications in GEVER's menus."""

from connectors import InvalidRequest
from connectors.gever.client.replies import Webaction
from connectors.gever.client.requests import Client

PATH = "/@webactions"

DISPLAYS = {
    "actions-menu": "Actions menu",
    "action-buttons": "Action buttons",
    "add-menu": "Add menu",
    "title-buttons": "Title buttons",
    "user-menu": "User menu",
}
MODES = {"self": "Same tab", "blank": "New tab"}
SCOPES = {"global": "Global", "context": "Context"}

_SYNC_LINK = "fibery-sync-"


async def list_webactions(client: Client) -> list[Webaction] | None:
    """The account's own, or all for a Manager. None without the role, and on plain Plone."""
    reply = await client.unless_refused([401, 403, 404], "GET", PATH)
    return client.items(reply, Webaction) if reply else None


async def require_webactions(client: Client) -> list[Webaction]:
    """The same, or a refusal that names the role."""
    webactions = await list_webactions(client)
    if webactions is None:
        raise InvalidRequest(
            "This account cannot manage webactions. Give it the role WebActionManager in GEVER."
        )
    return webactions


async def add_sync_link(client: Client, name: str, wake_url: str) -> None:
    """Put "Sync to Fibery now" into the actions menu, or renew its address."""
    unique_name = _SYNC_LINK + name
    link = {"title": "Sync to Fibery now", "target_url": wake_url}
    if path := _path_by_name(await require_webactions(client), unique_name):
        # Where it shows, and to whom, stays as an administrator may have set it.
        await client.write("PATCH", path, link, "update the webaction")
    else:
        place = {"display": "actions-menu", "mode": "blank", "order": 100, "scope": "global"}
        await client.write("POST", PATH, link | place | {"unique_name": unique_name}, "create the webaction")


async def remove_sync_link(client: Client, name: str) -> None:
    """Undo `add_sync_link`."""
    if path := _path_by_name(await list_webactions(client) or [], _SYNC_LINK + name):
        await client.write("DELETE", path, None, "delete the webaction")


def path_of(webaction: Webaction) -> str:
    """Where it is changed or deleted."""
    return f"{PATH}/{int(webaction['action_id'])}"


def _path_by_name(webactions: list[Webaction], unique_name: str) -> str | None:
    return next((path_of(w) for w in webactions if w.get("unique_name") == unique_name), None)
