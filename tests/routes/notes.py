"""The smallest connector with files and actions, and a source that answers as a test tells it to."""

import asyncio
import threading

from starlette.responses import JSONResponse

from connectors import Batch, Connector, Stream
from schema import AuthMethod, EntityType, TextInput, UrlInput, action


class NotesSource:
    def __init__(self):
        self.requests = []
        self.answers = {}
        """An ASGI app by path, in place of the usual answer."""
        self.open = threading.Event()
        """While it is cleared, requests wait."""
        self.open.set()

    async def __call__(self, scope, receive, send):
        self.requests.append(f"{scope['method']} {scope['path']}")
        await self.opened()
        usual = JSONResponse([{"id": 1, "title": "First"}])
        await self.answers.get(scope["path"], usual)(scope, receive, send)

    async def opened(self):
        while not self.open.is_set():  # noqa: ASYNC110 (the event is set from another thread)
            await asyncio.sleep(0.01)


class Client:
    def __init__(self, http, url):
        self.http, self.url = http, url

    async def read(self, path):
        return (await self.http.request("GET", self.url + path)).json()


async def _walk(walk):
    yield Batch(await walk.client.read("/notes"))


@action(
    "notes_edit",
    "Edit",
    "Read, write, and read again.",
    TextInput("text", "Text", "Any text."),
    TextInput("password", "Password", "Any text.", optional=True, secret=True),
)
async def _edit(client, text, password):
    await client.read("/before")
    reply = await client.http.request("POST", f"{client.url}/write", json=[text, password], write=True)
    if reply.status == 400:
        raise RuntimeError(f"{text} and {password} were refused")
    (await client.read("/after"))[0]["title"]


class Notes(Connector):
    id = "notes"
    name = "Notes"
    description = "Notes."
    website = "https://example.org"
    auth = (AuthMethod("notes", "Notes", "Notes.", [UrlInput("url", "Address", "The address.")]),)
    streams = (Stream(EntityType(id="notes_note", name="Note", key="id", title="title", fields=[]), _walk),)
    actions = (_edit,)

    def connect(self, account, http):
        return Client(http, account.values["url"])

    async def identify(self, client):
        return (await client.read("/notes"))[0]["title"]

    async def download(self, client, params):
        download = await client.http.download(f"{client.url}/file")
        download.filename = params["name"]
        return download
