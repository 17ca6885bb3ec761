"""The Leverice connector."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from connectors import Account, Choice, Connector, Http, Stream
from connectors.leverice.account import WEB_API
from connectors.leverice.actions import ACTIONS
from connectors.leverice.client import Client
from connectors.leverice.filters import ROOT_CHANNELS, SKIP_DEACTIVATED
from connectors.leverice.types import CHANNEL, USER
from connectors.leverice.walks import read_tree, walk_channels, walk_users


class Leverice(Connector[Client]):
    """Mirrors the users and channels of one workspace, and acts on them as its bot."""

    id = "leverice"
    name = "Leverice"
    description = "Mirror a Leverice workspace's users and channels, post messages and manage both."
    website = "https://leverice.com"
    auth = (WEB_API,)
    streams = (Stream(USER, walk_users), Stream(CHANNEL, walk_channels))
    filters = (ROOT_CHANNELS, SKIP_DEACTIVATED)
    actions = ACTIONS

    def connect(self, account: Account, http: Http) -> Client:
        return Client(http, account.values["webapi_url"])

    async def identify(self, client: Client) -> str:
        """No command gives the workspace's name and the URL is secret, so its people's domain stands in."""
        addresses = (str(user.get("email") or "") for user in (await client.users()).values())
        domains = Counter(
            sorted(address.rpartition("@")[2].lower() for address in addresses if "@" in address)
        )
        return f"Leverice ({domains.most_common(1)[0][0][:100]})" if domains else "Leverice"

    async def choices(self, client: Client, filter_id: str, chosen: Mapping[str, Any]) -> Sequence[Choice]:
        channels = (await read_tree(client)).values()
        in_order = sorted(channels, key=lambda channel: (channel.path.casefold().split("/"), channel.id))
        return [Choice(channel.id, channel.path) for channel in in_order]
