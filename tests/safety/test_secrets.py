"""Secrets go into a real process by every door. None may come out, or rest readable on its disk."""

import base64
import json
import re
from urllib.parse import quote, quote_plus

import pytest
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse

from tests.harness import wait_until
from tests.process import ServiceProcess
from tests.routes.world import DELETE_ACCOUNT, EXECUTE, METHODS, SYNCHRONIZER, World, calls, form_of
from tests.servers import free_port

pytestmark = pytest.mark.xdist_group("secrets")

SETTINGS = {
    "secret": "planted-root-9f31c07be2",
    "access_key": "planted-access-5d8a41",
    "admin_token": "planted-admin-77e0b6",
}
ADMIN = {"Authorization": f"Bearer {SETTINGS['admin_token']}"}
PASSWORD = 'Xq7planted "it\'s" ä\\&<Zt4planted'
"""Each way of escaping it gives another text, which still holds its two ends."""


class Echo:
    """Lets some requests through, then repeats all it has heard, in every source's form of an error."""

    def __init__(self, source):
        self.source, self.status, self.passing = source, None, 0

    async def __call__(self, scope, receive, send):
        self.passing -= 1
        if self.status is None or self.passing >= 0:
            return await self.source(scope, receive, send)
        request = Request(scope, receive)
        heard = f"{request.url} {request.headers.get('Authorization', '')} {await request.body()!r}"
        keys = ("error", "message", "error_description")
        body = {"id": 1, "result": None, "status": "failed"} | dict.fromkeys(keys, heard)
        answer = PlainTextResponse(heard, 200) if self.status == "text" else JSONResponse(body, self.status)
        await answer(scope, receive, send)


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with World(tmp_path_factory.mktemp("world"), process=True, **SETTINGS) as world:
        world.sources["gever"].logins.password = PASSWORD
        yield world


def on_disk(world):
    return b"".join(path.read_bytes() for path in world.folder.iterdir() if path.name != "secret")


def assert_hidden(secrets, **outputs):
    # The start alone gives away a secret that was cut before it was masked.
    pieces = {
        piece for secret in secrets for piece in (secret, secret[:16], *re.findall(r"\w+planted", secret))
    }
    spellings = {spell(piece) for piece in pieces for spell in (str, quote, quote_plus)}
    for where, output in outputs.items():
        text = output if isinstance(output, str) else output.decode(errors="replace")
        for spelling in spellings:
            at = text.find(spelling)
            assert at < 0, f"a secret in the {where}: {text[max(at - 200, 0) : at + 100]}"


@pytest.mark.parametrize("auth", [auth for auth in METHODS if not auth.endswith("database")])
def test_no_route_and_no_failure_lets_a_secret_out(guarded, auth):
    world, (connector, method) = guarded, METHODS[auth]
    source = world.sources[connector.id]
    echo = Echo(source)
    form = form_of(source, auth, world.serve(echo))
    account = world.account(connector.id, form, access_key=SETTINGS["access_key"])
    routes = calls(connector, account)
    del routes[DELETE_ACCOUNT]
    replies = []

    def call_everything(routes, passing=0):
        for path, body in routes.items():
            echo.passing = passing
            replies.append(world.call(path, body))

    sync = world.fibery.create_sync(account)
    sync.run()
    call_everything(routes)
    source.revoke()
    call_everything(routes)
    source.restore()
    for echo.status, passing in [
        (200, 0),
        (200, 1),
        (200, 2),
        (400, 0),
        (400, 2),
        (401, 0),
        (500, 0),
        ("text", 0),
    ]:
        call_everything(routes, passing)
    if connector.id in ("kallithea", "gever", "liquidfeedback", "leverice"):  # These quote their source.
        assert any("[hidden]" in reply.text for reply in replies), "no echo reached an error"
    echo.status = None

    # People paste secrets into the wrong field, and leave things on their end.
    for secret in [form[1][entry.id] for entry in method.inputs if entry.secret]:
        for entry in method.inputs:
            wrong = f"{secret}\0" if entry.secret else f"ftp://{secret}" if entry.id == "url" else secret
            replies.append(world.call("/validate", {"id": auth, "fields": account | {entry.id: wrong}}))
        data = routes[f"{SYNCHRONIZER}/data"]
        replies += [world.call(f"{SYNCHRONIZER}/data", data | {key: secret}) for key in data]
        replies.append(world.call("/validate", content=json.dumps(account)[:-1]))
    for action in connector.actions:
        args = {entry.id: SETTINGS["access_key"] for entry in action.inputs}
        replies.append(
            world.call(EXECUTE, {"account": account, "action": {"action": action.id, "args": args}})
        )

    secrets = [*SETTINGS.values(), *source.secrets()]
    if auth == "gever_password":
        secrets.append(base64.b64encode(f"{account['username']}:{PASSWORD}".encode()).decode())
    assert_hidden(
        secrets,
        answers="".join(f"{reply.headers} {reply.text}" for reply in replies),
        rows=json.dumps(sync.mirror),
        log=world.service.log,
        metrics=world.get("/metrics", headers=ADMIN).raise_for_status().text,
        database=on_disk(world),
    )


def test_rows_and_addresses_are_sealed_at_rest(guarded, connector):
    account = guarded.account(connector.id, access_key=SETTINGS["access_key"], name="The account's name")
    sync = guarded.fibery.create_sync(account)
    sync.run()
    sync.enable_webhooks()
    rows = [row for table in sync.mirror.values() for row in table.values()]
    ids, stored = " ".join(row["id"] for row in rows), on_disk(guarded)
    texts = {row["name"] for row in rows if len(row["name"]) > 12 and row["name"] not in ids}

    assert texts
    assert rows[0]["id"].encode() in stored, "these are not the ledger's files"
    texts |= {account["name"], account["_id"], guarded.urls[connector.id]}
    assert [text for text in texts if text.encode() in stored] == []


def test_an_actions_secret_argument_is_masked_even_in_a_traceback(world, notes, caplog):
    notes.answers["/write"] = JSONResponse({}, 400)
    action = {"action": "notes_edit", "args": {"text": "visible", "password": PASSWORD}}
    reply = world.call(EXECUTE, {"account": notes.account, "action": action})
    assert "visible and [hidden] were refused" in caplog.text
    assert_hidden([PASSWORD], answer=reply.text, log=caplog.text)


def test_the_password_of_a_database_that_is_away_stays_out_of_the_log(guarded):
    url = f"postgresql://connectors:Db3planted%2FXy8planted@127.0.0.1:{free_port()}/ledger"
    with ServiceProcess({"CONNECTORS_DATABASE_URL": url, "CONNECTORS_SECRET": SETTINGS["secret"]}) as service:
        reply = guarded.client.get(f"{service.url}/readyz")
        wait_until(lambda: "ledger failed" in service.log)
    assert_hidden(["Db3planted/Xy8planted", SETTINGS["secret"]], answer=reply.text, log=service.log)
