"""What holds for the actions of every source."""

import json
from unittest.mock import AsyncMock

import pytest
from starlette.responses import HTMLResponse, JSONResponse, Response

from connectors import TryLater
from connectors.registry import CONNECTORS
from sandbox.faults import Faults
from tests.routes.world import EXECUTE, refusal, shorten_timeouts

pytestmark = pytest.mark.xdist_group("actions")

FAILURES = {
    "503": Response("", 503),
    "429": Response("", 429, {"Retry-After": "5"}),
    "html": HTMLResponse("<p>Sign in"),
    "wrong shape": JSONResponse([]),
}


def edit(world, account, **args):
    action = {"action": "notes_edit", "args": {"text": "Hello", **args}}
    return world.call(EXECUTE, {"account": account, "action": action})


def test_success_is_an_empty_object(world, notes):
    reply = edit(world, notes.account, password="", unknown="ignored")
    assert (reply.status_code, reply.json()) == (200, {})
    assert notes.requests == ["GET /before", "POST /write", "GET /after"]


@pytest.mark.parametrize("blank", ["", " \n", None])
def test_a_missing_argument_is_refused_before_any_request(world, notes, blank):
    assert "Text (text) is required" in refusal(edit(world, notes.account, text=blank), 400)
    assert not notes.requests


def test_an_action_of_another_source_is_a_400_that_lists_the_accounts_own(world, connector):
    foreign = CONNECTORS[CONNECTORS.index(connector) - 1].actions[0].id
    body = {"account": world.account(connector.id), "action": {"action": foreign, "args": {}}}
    for prefix in ("", f"/{connector.id}"):
        message = refusal(world.call(prefix + EXECUTE, body), 400)
        assert all(name in message for name in [foreign, *(action.id for action in connector.actions)])


def test_before_the_first_write_it_is_safe_to_try_later(world, notes):
    notes.answers["/before"] = FAILURES["503"]
    refusal(edit(world, notes.account), 503, try_later=True)
    assert notes.requests == ["GET /before"]


@pytest.mark.parametrize("failure", FAILURES)
def test_a_read_that_fails_after_a_write_never_invites_another_try(world, notes, failure):
    notes.answers["/after"] = FAILURES[failure]
    message = refusal(edit(world, notes.account), 502)
    assert "may have happened" in message
    assert "Try again" not in message


def test_a_bug_after_a_write_does_not_invite_another_try_either(world, notes):
    notes.answers["/write"] = Response("", 400)
    message = refusal(edit(world, notes.account), 502)
    assert "may have happened" in message
    assert "Try again" not in message


@pytest.mark.parametrize("fault", ["timeout", "reset_after_handling", "cut_body", "5xx"])
def test_a_write_in_doubt_is_sent_once_and_may_have_happened(world, notes, fault, monkeypatch):
    if fault == "timeout":
        shorten_timeouts(monkeypatch, 2)
    notes.answers["/write"] = faults = Faults(JSONResponse({"done": True}), 1, {fault: 1})
    faults.budget, faults.rate = 1, 1
    assert "may have happened" in refusal(edit(world, notes.account), 502)
    assert notes.requests == ["GET /before", "POST /write"]


@pytest.mark.parametrize("error", [TryLater("The ledger is away."), RuntimeError("a bug")], ids=repr)
def test_a_finished_action_succeeds_even_if_the_watcher_cannot_be_woken(world, notes, error, monkeypatch):
    wake = AsyncMock(side_effect=error)
    monkeypatch.setattr(world.service.inside.subscriptions, "wake", wake)
    assert edit(world, notes.account).status_code == 200
    wake.assert_awaited_once()


def test_half_an_emoji_from_a_template_is_sent_as_a_replacement_character(world):
    channel = world.sources["leverice"].workspace.add_channel("Emoji")
    sent = []
    world.sources["leverice"].intercept = lambda channel, command: sent.append(command)
    action = {"action": "leverice_post", "args": {"channel": channel.id, "message": "😀 \ud83d"}}
    world.call(EXECUTE, content=json.dumps({"account": world.account("leverice"), "action": action}))
    assert sent[-1] == ["post", "-m", "😀 \ufffd"]
