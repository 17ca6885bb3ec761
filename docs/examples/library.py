"""A whole connector, for a lending library whose API lists books by ascending id."""

from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Any

from connectors import Account, Batch, Connector, Http, InvalidRequest, Step, Stream, Unauthorized, Walk
from schema import AuthMethod, Day, EntityType, IntegerInput, KeyInput, Text, UrlInput, action

BOOK = EntityType(
    id="library_book",
    name="Book",
    key="id",
    title="title",
    fields=[
        Text("author", "Author", "author"),
        Day("dueOn", "Due On", "due"),
    ],
)


@dataclass
class Client:
    http: Http
    url: str
    token: str

    async def call(self, method: str, path: str, **params: Any) -> Any:
        headers = {"Authorization": f"Bearer {self.token}"}
        reply = await self.http.request(
            method, self.url + path, params=params, headers=headers, write=method != "GET"
        )
        if reply.status == 401:
            raise Unauthorized("The library refused the token. Make a new one on your profile page.")
        if reply.status == 409:
            raise InvalidRequest("That book is not on loan. Check its number.")
        if reply.status != 200:
            raise reply.unexpected()
        return reply.json()


async def walk_books(walk: Walk[Client]) -> AsyncIterator[Step]:
    after = walk.position or 0
    while books := (await walk.client.call("GET", "/books", after=after))["books"]:
        after = books[-1]["id"]
        yield Batch(books, position=after)


@action("library_renew", "Renew a loan", "Adds four weeks.", IntegerInput("book", "Book", "Its number."))
async def renew(client: Client, *, book: int) -> None:
    await client.call("POST", f"/books/{book}/renew")


class Library(Connector[Client]):
    id = "library"
    name = "Library"
    description = "Books on loan."
    website = "https://library.example.org"
    auth = (
        AuthMethod(
            "library",
            "Library",
            "Sign in with a token.",
            [
                UrlInput("url", "Address", "The library's site."),
                KeyInput("token", "Token", "From your profile page."),
            ],
        ),
    )
    streams = (Stream(BOOK, walk_books),)
    actions = (renew,)

    def connect(self, account: Account, http: Http) -> Client:
        return Client(http, account.values["url"], account.values["token"])

    async def identify(self, client: Client) -> str:
        return str((await client.call("GET", "/me"))["name"])
