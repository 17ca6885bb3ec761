"""The connector, which lists the parts."""

from connectors import Account, Connector, Http, Stream
from fibery_library.account import TOKEN
from fibery_library.actions import renew
from fibery_library.client import Client
from fibery_library.filters import ON_LOAN
from fibery_library.types import BOOK
from fibery_library.walks import walk_books


class Library(Connector[Client]):
    """Mirrors a library's books, and renews loans."""

    id = "library"
    name = "Library"
    description = "Books on loan."
    website = "https://library.example.org"
    auth = (TOKEN,)
    streams = (Stream(BOOK, walk_books),)
    filters = (ON_LOAN,)
    actions = (renew,)

    def connect(self, account: Account, http: Http) -> Client:
        return Client(http, account.values["url"], account.values["token"])

    async def identify(self, client: Client) -> str:
        return str((await client.call("GET", "/me"))["name"])
