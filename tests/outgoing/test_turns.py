"""What the HTTP client offers for credentials that may die between two requests."""

import asyncio

import httpx
import pytest

from connectors import Http, TryLater
from connectors.kit.http import Network
from connectors.kit.masking import Secrets

URL = "http://source.test"


def http_for(handler):
    return Http(Network(httpx.MockTransport(handler)), "source", "Source", 1, Secrets())


@pytest.mark.parametrize(("resend", "attempts"), [(True, 2), (False, 1)])
def test_a_broken_read_is_resent_unless_that_is_switched_off(resend, attempts):
    sent = []

    def break_connection(request):
        sent.append(request)
        raise httpx.ReadError("reset")

    with pytest.raises(TryLater, match="broke"):
        asyncio.run(http_for(break_connection).request("GET", URL, resend=resend))
    assert len(sent) == attempts


def test_nothing_comes_between_requests_sent_back_to_back():
    paths = []

    async def answer(request):
        paths.append(request.url.path)
        await asyncio.sleep(0)
        return httpx.Response(200)

    async def pair(http):
        async with http.back_to_back(URL) as prompt:
            await prompt.request("GET", f"{URL}/first")
            await prompt.request("GET", f"{URL}/second")

    async def race():
        http = http_for(answer)
        await asyncio.gather(pair(http), http.request("GET", f"{URL}/other"))

    asyncio.run(race())
    assert paths == ["/first", "/second", "/other"]
