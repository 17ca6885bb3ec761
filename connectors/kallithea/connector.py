"""The connector, which joins the other modules."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any
from zoneinfo import ZoneInfo

from connectors import Account, ChangeHint, Choice, Connector, Download, Http
from connectors.kallithea import hook, types
from connectors.kallithea.account import API_KEY
from connectors.kallithea.actions import ACTIONS
from connectors.kallithea.client import Client
from connectors.kallithea.filters import GROUPS, REPOSITORIES, SINCE, options
from connectors.kallithea.walks import STREAMS, files


class Kallithea(Connector[Client]):
    """A Kallithea server, read and changed through its JSON-RPC API."""

    id = "kallithea"
    name = "Kallithea"
    description = "Repositories, commits, pull requests and permissions from a Kallithea server"
    website = "https://kallithea-scm.org"
    auth = (API_KEY,)
    streams = STREAMS
    filters = (GROUPS, REPOSITORIES, SINCE)
    actions = ACTIONS
    # Kallithea has one thread by default, which its own users need too.
    concurrency = 1

    def connect(self, account: Account, http: Http) -> Client:
        values = account.values
        return Client(http, values["url"], values["api_key"], ZoneInfo(values.get("timezone") or "UTC"))

    async def identify(self, client: Client) -> str:
        return f"{(await client.me())['username']} at {client.url.partition('://')[2]}"

    async def available(self, client: Client) -> Collection[str]:
        admin = (await client.me())["admin"]
        return [s.type.id for s in self.streams if admin or s.type is not types.REPOSITORY_GROUP]

    async def choices(self, client: Client, filter_id: str, chosen: Mapping[str, Any]) -> Sequence[Choice]:
        return await options(client, filter_id, chosen)

    def hint(self, event: Mapping[str, Any]) -> ChangeHint | None:
        return hook.hint(event)

    async def download(self, client: Client, params: Mapping[str, str]) -> Download:
        return await files.download(client, params)
