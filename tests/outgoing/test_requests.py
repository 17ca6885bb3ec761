import asyncio
import logging
import ssl

import pytest
import trustme

from connectors import BadReply, InvalidRequest, TryLater
from connectors.kit.errors import HostRefused, RateLimited
from connectors.kit.guard import system_resolver, tls_context
from tests.outgoing.wire import answer, reset, silence, until

pytestmark = pytest.mark.anyio


async def test_a_request_arrives_as_given_under_the_hosts_name(start, http):
    server = await start(answer(b'{"ok": true}'))
    reply = await http.request(
        "POST", f"{server.url}/api", params={"q": "a&b=c"}, headers={"X-Key": "k"}, json={"text": "é\n"}
    )
    assert reply.json() == {"ok": True}
    (request,) = server.requests
    assert request.startswith("POST /api?q=a%26b%3Dc HTTP/1.1\r\nHost: source.test:")
    assert "X-Key: k\r\n" in request
    assert "Content-Type: application/json\r\n" in request
    assert request.endswith('{"text":"é\\n"}')


async def test_the_systems_resolver_gives_plain_addresses():
    assert await system_resolver("127.0.0.1", 80) == ["127.0.0.1"]


async def test_a_real_server_on_loopback_is_refused_by_default(start, make_http):
    server = await start(answer())
    with pytest.raises(HostRefused):
        await make_http(allowed=()).request("GET", server.url)
    assert server.connections == []


@pytest.mark.parametrize(
    "given",
    [{"headers": {"X-Key": "a\r\nX-Other: b"}}, {"headers": {"X-Key": "schlüssel"}}, {"json": "\ud800"}],
    ids=["line break", "umlaut", "surrogate"],
)
async def test_what_cannot_be_sent_is_refused_without_being_repeated(start, http, given):
    server = await start(answer())
    with pytest.raises(InvalidRequest, match="cannot be sent") as refusal:
        await http.request("POST", server.url, **given)
    assert "X-Other" not in refusal.value.message
    assert server.requests == []


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
async def test_no_redirect_is_followed(start, http, status):
    elsewhere = await start(answer())
    server = await start(answer(b"", status, Location=elsewhere.url))
    reply = await http.request("GET", server.url, headers={"Authorization": "Bearer token"})
    with pytest.raises(BadReply, match=r"redirect.*final address"):
        reply.json()
    assert (await (await http.download(server.url)).as_reply()).status == status
    assert elsewhere.connections == []


async def test_the_connection_is_kept_but_no_cookie(start, http):
    server = await start(answer(Set_Cookie="session=first; Path=/"))
    for _ in range(2):
        await http.request("GET", server.url)
    assert len(server.connections) == 1
    assert "session" not in server.requests[1]


async def test_proxy_variables_cannot_lead_around_the_guard(start, make_http, monkeypatch):
    server, proxy = await start(answer()), await start(answer())
    for name in ("HTTP_PROXY", "http_proxy", "ALL_PROXY"):
        monkeypatch.setenv(name, proxy.url.replace("source.test", "127.0.0.1"))
    await make_http().request("GET", server.url)
    assert (len(server.requests), proxy.connections) == (1, [])


async def test_the_url_reaches_no_log_and_no_error(start, http, caplog):
    caplog.set_level(logging.DEBUG)
    server = await start(answer(), answer(status=503), reset)
    url = f"{server.url}/path-secret?key=query-secret"
    shown = [repr(await http.request("GET", url))]
    for _ in range(2):
        with pytest.raises(TryLater) as failure:
            await http.request("GET", url)
        shown.append(repr(failure.value))
    assert caplog.text
    assert "-secret" not in caplog.text + "".join(shown)


async def test_each_request_is_counted_by_outcome(start, make_http):
    outcomes = []
    http = make_http(on_request=lambda *outcome: outcomes.append(outcome))
    server = await start(answer(), answer(status=404), reset)
    await asyncio.gather(*(http.request("GET", server.url) for _ in range(3)), return_exceptions=True)
    assert sorted(outcomes) == [("source", "2xx"), ("source", "4xx"), ("source", "fault")]


class TestTls:
    @pytest.fixture
    def authority(self):
        return trustme.CA()

    @pytest.fixture
    def ca_file(self, authority, tmp_path):
        authority.cert_pem.write_to_path(tmp_path / "ca.pem")
        return tmp_path / "ca.pem"

    @pytest.fixture
    def start_as(self, start, authority):
        def start_as(name):
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            authority.issue_cert(name).configure_cert(context)
            return start(answer(), tls=context)

        return start_as

    async def test_an_unknown_authority_gets_no_request(self, start_as, http):
        server = await start_as("source.test")
        with pytest.raises(BadReply, match=r"not trusted.*CONNECTORS_CA_FILE"):
            await http.request("GET", server.url)
        assert server.requests == []

    async def test_a_private_authority_can_be_added(self, start_as, make_http, ca_file):
        server = await start_as("source.test")
        assert (await make_http(tls=tls_context(ca_file)).request("GET", server.url)).status == 200

    @pytest.mark.parametrize("name", ["other.test", "127.0.0.1"])
    async def test_the_certificate_must_bear_the_name_in_the_url(self, start_as, make_http, ca_file, name):
        server = await start_as(name)
        with pytest.raises(BadReply, match="mismatch"):
            await make_http(tls=tls_context(ca_file)).request("GET", server.url)

    def test_the_usual_authorities_stay_trusted(self, ca_file):
        assert len(tls_context(ca_file).get_ca_certs()) == len(tls_context().get_ca_certs()) + 1 > 1


class TestConcurrency:
    async def test_accounts_share_a_hosts_limit_and_other_hosts_do_not_wait(
        self, start, make_network, make_http
    ):
        release = asyncio.Event()

        async def held(writer):
            await release.wait()
            writer.write(answer())

        busy, other = await start(held), await start(answer())
        network = make_network()
        accounts = [make_http(network, concurrency=2) for _ in range(6)]
        calls = asyncio.gather(*(account.request("GET", busy.url) for account in accounts))
        await until(lambda: len(busy.requests) >= 2)
        assert (await accounts[0].request("GET", other.url)).status == 200
        assert len(busy.requests) == 2
        release.set()
        assert [reply.status for reply in await calls] == [200] * 6
        assert len(busy.connections) == 2

    async def test_a_full_queue_refuses_at_once_and_empties_again(self, start, make_http, monkeypatch):
        monkeypatch.setattr("connectors.kit.network.MAX_WAITING_PER_HOST", 3)
        server, http = await start(silence, answer()), make_http(concurrency=1)
        calls = asyncio.gather(*(http.request("GET", server.url) for _ in range(3)))
        await until(lambda: server.requests)
        with pytest.raises(RateLimited, match="Too many calls are waiting"):
            await http.request("GET", server.url)
        calls.cancel()
        await asyncio.gather(calls, return_exceptions=True)
        assert (await http.request("GET", server.url)).status == 200
