"""The connector."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any
from urllib.parse import urlsplit

from connectors import Account, Choice, Connector, Download, Http
from connectors.gever import filters
from connectors.gever.account import KEY, PASSWORD
from connectors.gever.actions import ACTIONS
from connectors.gever.client import Client, kinds, webactions
from connectors.gever.client.files import open_file
from connectors.gever.client.logins import KeyLogin, Login, PasswordLogin
from connectors.gever.client.replies import Config, ContentType
from connectors.gever.client.site import Site, open_site
from connectors.gever.types.directory import GROUP, TEAM, USER
from connectors.gever.types.responses import TASK_RESPONSE
from connectors.gever.types.webactions import WEBACTION
from connectors.gever.walks import STREAMS


class Gever(Connector[Client]):
    """OneGov GEVER, and the plain Plone that it is built on."""

    id = "gever"
    name = "GEVER"
    description = "Dossiers, documents with their files, tasks and webactions from OneGov GEVER."
    website = "https://onegovgever.ch"
    auth = (KEY, PASSWORD)
    streams = STREAMS
    filters = filters.FILTERS
    actions = ACTIONS

    def connect(self, account: Account, http: Http) -> Client:
        values = account.values
        login: Login
        if account.auth == KEY.id:
            login = KeyLogin(http, values["service_key"])
        else:
            login = PasswordLogin(http, values["url"], values["username"], values["password"])
        return Client(http, login, values["language"])

    async def identify(self, client: Client) -> str:
        site = await open_site(client)
        user = site.config.get("current_user")
        name = (user and user.get("fullname")) or site.user
        url = urlsplit(client.login.url)
        return f"{name} at {url.netloc}{url.path}"

    async def available(self, client: Client) -> Collection[str]:
        site = await open_site(client)
        if not site.is_gever:
            return [kind.type_id for kind in await _kinds_of_plone(site)]
        types = [*(kind.type_id for kind in _kinds_of_gever(site.config)), USER.id, GROUP.id]
        if kinds.TASK.type_id in types:
            types += [TASK_RESPONSE.id, TEAM.id]
        return types if await webactions.list_webactions(client) is None else [*types, WEBACTION.id]

    async def choices(self, client: Client, filter_id: str, chosen: Mapping[str, Any]) -> Sequence[Choice]:
        return await filters.folder_choices(await open_site(client))

    async def check_filter(self, client: Client, filter: Mapping[str, Any]) -> None:
        if uids := filter.get(filters.FOLDERS.id):
            await filters.folder_paths(await open_site(client), uids)

    async def download(self, client: Client, params: Mapping[str, str]) -> Download:
        return await open_file(await open_site(client), params.get("uid", ""))

    async def subscribe(self, client: Client, filter: Mapping[str, Any], name: str, wake_url: str) -> None:
        if filter.get(filters.SYNC_LINK.id):
            await webactions.add_sync_link(client, name, wake_url)
        else:
            await self.unsubscribe(client, name)

    async def unsubscribe(self, client: Client, name: str) -> None:
        await webactions.remove_sync_link(client, name)


def _kinds_of_gever(config: Config) -> list[kinds.Kind]:
    features = config.get("features", {})
    is_teamraum = config.get("application_type") == "teamraum"
    workspaces = is_teamraum or features.get("workspace")
    # An account that cannot see the repository's root may still see dossiers in it.
    repository = not is_teamraum or config.get("primary_repository")
    present = {
        kinds.FOLDER: repository,
        kinds.DOSSIER: repository,
        kinds.DOCUMENT: True,
        kinds.TASK: repository,
        kinds.PROPOSAL: repository and (features.get("meetings") or config.get("ris_base_url")),
        kinds.CONTACT: repository and features.get("contacts", "plone") == "plone",
        kinds.WORKSPACE: workspaces,
        kinds.TODO: workspaces and features.get("workspace_todo", True),
    }
    return [kind for kind, is_present in present.items() if is_present]


async def _kinds_of_plone(site: Site) -> Sequence[kinds.Kind]:
    reply = await site.client.request("GET", "/@types")
    if reply.status != 200:
        return kinds.MIRRORED
    listed: list[ContentType] = reply.json()
    installed = {entry["@id"].rpartition("/")[2] for entry in listed}
    return [kind for kind in kinds.MIRRORED if installed.intersection(kind.portal_types)]
