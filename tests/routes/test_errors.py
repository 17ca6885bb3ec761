"""How a source's trouble reaches Fibery."""

import time
from email.utils import formatdate

import httpx
import pytest
from starlette.responses import HTMLResponse, JSONResponse, Response

from sandbox.faults import Faults
from sandbox.leverice import LevericeStandIn
from tests.routes.world import SYNCHRONIZER, refusal

pytestmark = pytest.mark.xdist_group("errors")


def ask_for_rows(world, account):
    return world.call(f"{SYNCHRONIZER}/data", {"account": account, "requestedType": "notes_note"})


def validate(world, account):
    return world.call("/validate", {"id": "notes", "fields": account})


def download(world, account, name="a.txt"):
    return world.call(f"{SYNCHRONIZER}/resource", {"account": account, "params": {"name": name}})


@pytest.mark.parametrize("call", [ask_for_rows, validate])
@pytest.mark.parametrize("form", ["seconds", "date"])
def test_a_rate_limit_is_passed_on_with_its_wait(world, notes, call, form):
    wait = "600" if form == "seconds" else formatdate(time.time() + 600, usegmt=True)
    notes.answers["/notes"] = Response("", 429, {"Retry-After": wait})
    reply = call(world, notes.account)
    refusal(reply, 429, try_later=True)
    assert 500 < int(reply.headers["Retry-After"]) <= 600


@pytest.mark.parametrize("call", [ask_for_rows, validate, download])
def test_a_source_that_is_down_is_worth_another_try(world, notes, call):
    notes.answers["/notes"] = notes.answers["/file"] = HTMLResponse("<p>Maintenance", 502)
    assert "HTTP 502" in refusal(call(world, notes.account), 503, try_later=True)
    closed = notes.account | {"url": "http://nowhere.invalid"}
    assert "Cannot connect" in refusal(call(world, closed), 503, try_later=True)


@pytest.mark.parametrize("answer", [HTMLResponse("<p>Sign in"), JSONResponse([{}])], ids=["html", "no id"])
def test_nonsense_is_a_502_and_makes_validate_refuse_the_account(world, notes, answer):
    notes.answers["/notes"] = answer
    refusal(ask_for_rows(world, notes.account), 502)
    refusal(validate(world, notes.account), 401)


def test_a_leverice_read_that_is_resent_has_a_new_request_id(world):
    source = LevericeStandIn()
    faults = Faults(source, 1, {"reset_after_handling": 1})
    auth, fields = source.account(world.serve(faults))
    with faults.storm(budget=1, rate=1):
        assert world.call("/validate", {"id": auth, "fields": fields}).is_success
    first, second, *_ = source.requests
    assert (first, source.violations) == (second, [])


def test_a_file_keeps_its_bytes_and_its_name_stays_inside_the_header(world, notes):
    content = bytes(range(256)) * 4096
    notes.answers["/file"] = Response(content, media_type="application/pdf")
    reply = download(world, notes.account, '../Zürich "1"\r\nSet-Cookie: a.pdf')
    assert (reply.content, reply.headers["Content-Type"]) == (content, "application/pdf")
    assert reply.headers["Content-Disposition"] == (
        'attachment; filename=".._Z_rich _1_Set-Cookie_ a.pdf"; '
        "filename*=UTF-8''.._Z%C3%BCrich%20%221%22Set-Cookie%3A%20a.pdf"
    )


def test_a_file_that_breaks_off_never_looks_whole(world, notes):
    async def half(scope, receive, send):
        await send({"type": "http.response.start", "status": 200})
        await send({"type": "http.response.body", "body": b"half", "more_body": True})

    notes.answers["/file"] = half
    with pytest.raises(httpx.RemoteProtocolError):
        download(world, notes.account)
