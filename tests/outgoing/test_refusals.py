"""Refusals that come before a source's API is reached."""

import ssl

import httpx
import pytest

from connectors import BadReply, Reply, TryLater
from connectors.kit.faults import explain
from tests.outgoing.wire import answer


@pytest.mark.parametrize(
    ("reason", "said"),
    [
        ("TLSV13_ALERT_CERTIFICATE_REQUIRED", "client certificate"),
        ("TLSV1_ALERT_PROTOCOL_VERSION", "TLS 1.2 or later"),
    ],
)
def test_a_tls_alert_is_not_worth_waiting_for(reason, said):
    alert, error = ssl.SSLError(), httpx.ConnectError("")
    alert.reason, error.__cause__ = reason, alert
    explained = explain("Source", error, write=False)
    assert type(explained) is BadReply
    assert said in str(explained)


@pytest.mark.parametrize(("status", "said"), [(407, "a login of its own"), (403, "an HTML page")])
def test_an_unexpected_page_is_blamed_on_a_proxy_only_if_it_says_so(status, said):
    assert said in str(Reply("Source", status, httpx.Headers(), b"<p>No").unexpected())


@pytest.mark.anyio
async def test_a_download_from_a_busy_source_is_tried_later(start, http):
    server = await start(answer(status=503))
    with pytest.raises(TryLater):
        await http.download(server.url)
