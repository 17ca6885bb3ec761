import gzip
import time
import zlib
from email.utils import formatdate

import httpx
import pytest

from connectors import BadReply, InvalidRequest, OutcomeUnknown, TryLater
from connectors.kit.errors import RateLimited
from connectors.kit.http import writes_sent
from connectors.kit.memory import weigh
from connectors.kit.replies import retry_after
from tests.outgoing.wire import answer, chunked, cut_after, drip, reset, silence

pytestmark = pytest.mark.anyio

MIB = 2**20
PACKED = gzip.compress(b'{"rows": [1, 2, 3]}')
PASSING_FAULTS = {
    "reset": reset,
    "cut body": cut_after(answer(b'{"rows": [1, 2, 3]}')[:-5]),
    "cut chunks": cut_after(chunked(b"[1]")[:-5]),
    "cut gzip": answer(PACKED[:-6], Content_Encoding="gzip"),
    "not HTTP": cut_after(b"SSH-2.0\r\n\r\n"),
    **{str(status): answer(status=status) for status in (408, 500, 502, 503, 504)},
}
NONSENSE = {
    "not gzip": answer(b"plain text", Content_Encoding="gzip"),
    "more after the end": answer(PACKED + PACKED, Content_Encoding="gzip"),
    "more in a chunk of its own": chunked(PACKED, PACKED, Content_Encoding="gzip"),
}


def cases(faults):
    return pytest.mark.parametrize("fault", faults.values(), ids=faults.keys())


@pytest.fixture
def small_limit(http):
    http._network.budget.per_account = weigh(b" " * MIB)


@pytest.mark.parametrize(
    ("sent", "value"),
    [
        (answer(PACKED, Content_Encoding="GZIP"), {"rows": [1, 2, 3]}),
        (chunked(*(bytes([byte]) for byte in PACKED), Content_Encoding="gzip"), {"rows": [1, 2, 3]}),
        (answer(zlib.compress(b"[1]"), Content_Encoding="deflate"), [1]),
        (answer(b"[1]", Content_Encoding=""), [1]),
        (answer(b"\xef\xbb\xbf[1]"), [1]),
        (answer(rb'["\ud800", "\u0000"]'), ["\ud800", "\0"]),
        (answer(b'["caf\xe9\n"]'), ["caf\ufffd\n"]),
    ],
    ids=["gzip", "gzip by the byte", "deflate", "blank encoding", "BOM", "surrogate", "stray bytes"],
)
async def test_what_real_servers_send_is_read(start, http, sent, value):
    assert (await http.request("GET", (await start(sent)).url)).json() == value


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"\n<html>Log in", "an HTML page"),
        (b"", "something unexpected"),
        (b"[" * 10**5, "something unexpected"),
    ],
    ids=["HTML", "empty", "nested"],
)
async def test_what_is_not_json_is_named(start, http, body, cause):
    reply = await http.request("GET", (await start(answer(body))).url)
    with pytest.raises(BadReply, match=cause):
        reply.json()


@pytest.mark.parametrize(
    ("status", "options"), [(401, {}), (404, {}), (500, {"return_500": True}), (501, {"return_500": True})]
)
async def test_other_statuses_are_for_the_connector_to_judge(start, http, status, options):
    assert (await http.request("GET", (await start(answer(status=status))).url, **options)).status == status


@cases(PASSING_FAULTS)
async def test_a_passing_fault_in_a_read_means_try_later(start, http, fault):
    server = await start(fault)
    with pytest.raises(TryLater, match="Try again later"):
        await http.request("GET", server.url)
    assert len(server.requests) <= 2


@cases(NONSENSE)
async def test_a_body_that_cannot_be_unpacked_whole_is_never_passed_on(start, http, fault):
    with pytest.raises(BadReply, match="Check its proxy"):
        await http.request("GET", (await start(fault)).url)


async def test_a_read_survives_a_kept_connection_that_was_just_closed(start, http):
    server = await start(answer(), reset, answer(b"[2]"))
    await http.request("GET", server.url)
    assert (await http.request("GET", server.url)).json() == [2]


@cases(PASSING_FAULTS | NONSENSE)
async def test_a_write_is_sent_once_and_never_told_to_try_later(start, http, fault):
    server = await start(fault, answer())
    with pytest.raises(OutcomeUnknown, match="may have happened"):
        await http.request("POST", server.url, write=True)
    assert len(server.requests) == 1


async def test_a_write_that_meets_429_is_plainly_refused(start, http):
    server = await start(answer(status=429, Retry_After=0), answer())
    with pytest.raises(InvalidRequest, match="too many requests"):
        await http.request("POST", server.url, write=True)
    assert len(server.requests) == 1


async def test_an_action_learns_of_its_writes_alone(start, http):
    server, sent = await start(answer()), []
    token = writes_sent.set(sent)
    await http.request("POST", server.url)
    await http.request("PUT", server.url, write=True)
    writes_sent.reset(token)
    assert sent == ["PUT"]


@pytest.mark.parametrize("fault", [silence, drip])
@pytest.mark.parametrize(("write", "error"), [(False, TryLater), (True, OutcomeUnknown)])
async def test_a_reply_has_a_time_limit_however_it_trickles(start, http, monkeypatch, fault, write, error):
    monkeypatch.setattr("connectors.kit.http.MAX_REPLY_SECONDS", 0.2)
    with pytest.raises(error, match="did not answer in time"):
        await http.request("POST", (await start(fault)).url, write=write)


@pytest.mark.usefixtures("small_limit")
@pytest.mark.parametrize(("pack", "encoding"), [(bytes, "identity"), (gzip.compress, "gzip")])
async def test_the_size_limit_counts_unpacked_bytes(start, http, pack, encoding):
    server = await start(*(answer(pack(b" " * size), Content_Encoding=encoding) for size in (MIB, MIB + 1)))
    assert len((await http.request("GET", server.url)).content) == MIB
    with pytest.raises(BadReply, match=r"10 MiB of memory.*filter"):
        await http.request("GET", server.url)


@pytest.mark.usefixtures("small_limit")
async def test_a_download_is_streamed_past_the_size_limit(start, http):
    download = await http.download((await start(answer(bytes(3 * MIB), Content_Type="image/png"))).url)
    sizes = [len(chunk) async for chunk in download.chunks]
    await download.aclose()
    assert (download.content_type, sum(sizes)) == ("image/png", 3 * MIB)
    assert max(sizes) < MIB


async def test_a_download_that_is_cut_does_not_end_as_if_whole(start, http):
    download = await http.download((await start(PASSING_FAULTS["cut body"])).url)
    with pytest.raises(TryLater, match="broke"):
        [chunk async for chunk in download.chunks]
    await download.aclose()


@pytest.mark.parametrize(("status", "error"), [(429, RateLimited), (503, TryLater)])
@pytest.mark.parametrize("as_date", [False, True])
async def test_retry_after_is_passed_on_in_either_form(start, http, status, error, as_date):
    value = formatdate(time.time() + 3600, usegmt=True) if as_date else "3600"
    server = await start(answer(status=status, Retry_After=value))
    with pytest.raises(error) as failure:
        await http.request("GET", server.url)
    assert failure.value.retry_after == pytest.approx(3600, abs=120)
    assert len(server.requests) == 1


@pytest.mark.parametrize(
    ("value", "seconds"),
    [("", None), ("soon", None), ("-5", None), ("9" * 12, 86400), ("Sun, 06 Nov 1994 08:49:37 GMT", 0)],
)
def test_an_odd_retry_after_is_bounded_or_ignored(value, seconds):
    assert retry_after(httpx.Headers({"Retry-After": value})) == seconds


def test_a_retry_date_with_no_zone_is_in_utc(monkeypatch):
    headers = httpx.Headers({"Retry-After": time.asctime(time.gmtime(time.time() + 3600))})
    with monkeypatch.context() as east:
        east.setenv("TZ", "JST-9")
        time.tzset()
        seconds = retry_after(headers)
    time.tzset()
    assert seconds == pytest.approx(3600, abs=120)
