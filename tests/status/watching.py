"""An operator's view of a rig: the console, /status and the chat that alerts go to."""

from starlette.requests import Request
from starlette.responses import Response

from tests.console.visitor import BEARER, Visitor
from tests.harness import ADMIN_TOKEN
from tests.ledger.rig import Rig, host

CHAT_KEY = "the-key-in-the-chats-address"


class Chat:
    """An incoming webhook, as Slack's and Mattermost's."""

    def __init__(self):
        self.texts, self.refused, self.down = [], 0, False

    async def __call__(self, scope, receive, send):
        request = Request(scope, receive)
        assert (request.url.path, request.headers["Content-Type"]) == (
            f"/hooks/{CHAT_KEY}",
            "application/json",
        )
        text = (await request.json())["text"]
        if self.down:
            self.refused += 1
        else:
            self.texts.append(text)
        await Response(status_code=503 if self.down else 200)(scope, receive, send)


class WatchedRig(Rig):
    """Unless it is `watching`, alerts are looked for only by `alerts`."""

    def __init__(self, database, folder, **settings):
        self.chat = host("chat").app = Chat()
        url = f"{host('chat').url}/hooks/{CHAT_KEY}"
        super().__init__(database, folder, **{"admin_token": ADMIN_TOKEN, "alert_url": url, **settings})
        self.fibery.retries = 0
        self.operator = Visitor(self.url, headers=BEARER)

    def __exit__(self, *exc_info):
        self.operator.close()
        super().__exit__(*exc_info)

    def named(self, name="Notes", *args, **options):
        return self.sync(*args, filter={"sync_name": name}, **options)

    def statuses(self):
        return self.operator.get("/status").raise_for_status().json()["syncs"]

    @property
    def status(self):
        (only,) = self.statuses()
        return only

    @property
    def path(self):
        return f"/console/syncs/{self.status['id']}"

    @property
    def page(self):
        return self.operator.read(self.path)

    def press(self, button, **fields):
        return self.operator.post(f"{self.path}/{button}", data=fields)

    def alerts(self):
        """Those that have come since the last call."""
        self.call(self.service.alerts.look())
        self.call(self.service.alerts.post_due())
        texts, self.chat.texts = self.chat.texts, []
        return texts

    def crowd(self):
        """Add enough notes for a hold, and give them."""
        notes = dict.fromkeys(range(100, 130), ("a", "confidential"))
        self.shelf.notes |= notes
        return notes

    def lose(self, notes):
        for number in notes:
            del self.shelf.notes[number]
