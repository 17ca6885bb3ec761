"""Signing in, access levels, versions, and the requests that end a real server."""

import asyncio

import httpx
import pytest

from connectors import BadReply, Http, OutcomeUnknown, TryLater
from connectors.kit.http import Network
from connectors.kit.masking import Secrets
from connectors.liquidfeedback.client.lfapi import Lfapi, endpoints
from connectors.liquidfeedback.client.lfapi.queries import encode
from fibery_simulator import AppError
from tests.liquidfeedback.helpers import rows

PUBLIC = {"unit", "area", "policy", "issue", "initiative", "draft", "suggestion", "battle", "event"}
PERSONAL = {"member", "opinion", "supporter", "interest", "delegation", "vote"}


def refusal(fibery, fields):
    with pytest.raises(AppError) as caught:
        fibery.connect("liquidfeedback", fields)
    assert caught.value.status == 401
    return caught.value.message


def test_the_account_is_named_after_its_member(fibery, source, url):
    account = fibery.connect("liquidfeedback", {"url": f" {url}/info/ ", "api_key": f"{source.api_key}\n"})

    assert account["name"] == f"Ada Keller at {url.removeprefix('http://')}"


@pytest.mark.parametrize("level", ["none", "full"])
def test_a_wrong_key_is_refused_whatever_is_public(fibery, source, url, level):
    source.public_level = level

    assert "refuses the API key" in refusal(fibery, {"url": url, "api_key": "wrong-key"})


def test_a_private_site_asks_for_a_key(fibery, source, url):
    source.public_level = "none"

    assert "API key" in refusal(fibery, {"url": url})


@pytest.mark.parametrize(
    ("level", "offered"),
    [("anonymous", PUBLIC), ("pseudonym", PUBLIC | PERSONAL), ("full", PUBLIC | PERSONAL)],
)
def test_without_a_key_what_is_public_is_offered_and_syncs(fibery, source, url, level, offered):
    source.public_level = level
    sync = fibery.create_sync(fibery.connect("liquidfeedback", {"url": url}))
    sync.run()

    assert {name.removeprefix("liquidfeedback_") for name, table in sync.mirror.items() if table} == offered
    assert sync.dangling_links() == []
    assert "POST /session" not in source.requests


@pytest.mark.parametrize("level", ["none", "anonymous", "pseudonym"])
def test_a_key_reads_everything_whatever_is_public(source, synced, level):
    expected = synced().mirror
    source.public_level = level

    assert synced().mirror == expected


def test_losing_public_access_removes_nothing(fibery, source, url):
    sync = fibery.create_sync(fibery.connect("liquidfeedback", {"url": url}), ["liquidfeedback_member"])
    sync.run()
    source.public_level = "anonymous"

    with pytest.raises(AppError, match="does not let this account read /member"):
        sync.run()
    assert len(rows(sync, "member")) == 8


@pytest.mark.parametrize("path", ["", "/api", "/api/1"])
@pytest.mark.parametrize("level", ["none", "full"])
def test_liquidfeedback_4_is_recognised(fibery, source, url, path, level):
    source.version_4, source.public_level = True, level

    assert "LiquidFeedback 4 site" in refusal(fibery, source.account(url + path)[1])


@pytest.mark.parametrize(("core", "level"), [("3.2.2", "full"), ("4.2.2", "full"), ("3.2.2", "none")])
def test_a_core_that_lfapi_cannot_serve_is_recognised(fibery, source, url, core, level):
    source.core_version, source.public_level = core, level

    assert "Only lfapi on LiquidFeedback Core 2.0 to 3.0" in refusal(fibery, source.account(url)[1])


def test_a_wrong_path_is_named_as_the_cause(fibery, source, url):
    assert "Check the account's address" in refusal(fibery, source.account(f"{url}/elsewhere")[1])


def test_a_session_key_serves_one_request_so_a_restart_can_follow_each(source, synced):
    source.public_level, source.max_limit, source.default_limit = "none", 4, 2
    used = []

    def restart_before_each_login(label, params):
        if label == "POST /session":
            source.restart()
        used.append(params.get("session_key"))

    source.before_request = restart_before_each_login

    assert len(rows(synced("event"), "event")) == len(source.core["event"])
    keys = [key for key in used if key]
    assert len(set(keys)) == len(keys) > 10


def client_of(handler, api_key="the-api-key"):
    http = Http(Network(httpx.MockTransport(handler)), "liquidfeedback", "LiquidFeedback", 4, Secrets())
    return Lfapi(http, "http://lfapi.test", api_key)


def answering(answer):
    """A server that gives a new key for each login, and hands all other requests to `answer`."""
    keys = iter(range(100))

    def handle(request):
        if request.url.path == "/session":
            return httpx.Response(200, json={"session_key": f"session-{next(keys)}", "status": "ok"})
        return answer(request)

    return handle


def test_a_key_is_not_sent_again_after_its_connection_broke():
    sent = []

    def die(request):
        sent.append(request.url.params["session_key"])
        raise httpx.ReadError("reset")

    client = client_of(answering(die))
    for _ in range(2):
        with pytest.raises(TryLater):
            asyncio.run(client.get("issue", login=True))

    assert sent == ["session-0", "session-1"]


@pytest.mark.parametrize(
    ("body", "error"),
    [
        ("Invalid session key", TryLater),
        ({"status": "error", "error": "deadlock detected", "result": []}, BadReply),
        ({"status": "unprocessable"}, BadReply),
        ({"status": "ok"}, BadReply),
        ({"result": []}, BadReply),
        ([], BadReply),
    ],
)
def test_a_failure_with_http_200_is_never_an_empty_list(body, error):
    client = client_of(answering(lambda request: httpx.Response(200, json=body)))

    with pytest.raises(error):
        asyncio.run(client.rows(endpoints.ISSUE, {}, login=True))


def test_nonsense_after_a_write_says_that_it_may_have_happened():
    client = client_of(answering(lambda request: httpx.Response(200, text="<html>")))

    with pytest.raises(OutcomeUnknown, match="may have happened"):
        asyncio.run(client.post("draft", {"content": "Text"}))


@pytest.mark.parametrize(
    "query",
    [{"issue_state": "closed"}, {"issue_state": ["closed"]}, {"session_key": "old"}, {"issue_id": []}],
)
def test_a_dangerous_request_cannot_be_built(query):
    with pytest.raises(ValueError, match="lfapi"):
        encode(query)


def test_a_list_becomes_one_parameter():
    assert encode({"issue_id": [1, 2]}) == {"issue_id": "1,2"}
