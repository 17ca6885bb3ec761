"""CONNECTORS_WEBHOOK_PROXY. Only the proxy knows where the hosts under .invalid are."""

import asyncio
import base64
import http.server
import ssl
import threading
from urllib.parse import urlsplit

import pytest
import trustme

from app import Settings
from connectors import TryLater
from sandbox.leverice import LevericeStandIn
from synchronizer.posting import Poster
from tests.operating.proxy import Proxy


def test_hints_go_through_the_proxy_and_sources_do_not(service, fibery, webhook_service, serve_source):
    source = LevericeStandIn()
    with Proxy({"fibery.invalid": urlsplit(webhook_service.url).port}) as proxy:
        service.restart(
            webhook_url="http://fibery.invalid/apps/{app}",
            webhook_proxy=f"http://me:p%40ss@{proxy.address}",
            watch_interval=0.2,
        )
        sync = fibery.create_sync(fibery.connect(*source.account(serve_source(source))))
        sync.run()
        sync.enable_webhooks()
        source.workspace.add_channel("By proxy")
        sync.wait_for(lambda mirror: "By proxy" in str(mirror))
    assert proxy.heads
    for head in proxy.heads:
        assert head.startswith("POST http://fibery.invalid/apps/")
        assert f"Proxy-Authorization: Basic {base64.b64encode(b'me:p@ss').decode()}" in head


def post(proxy, url, trust):
    async def send():
        poster = Poster(Settings(webhook_proxy=f"http://{proxy.address}"), trust)
        try:
            await poster.post(url, b"{}", {}, receiver="The chat", remedy="Check its address")
        finally:
            await poster.aclose()

    asyncio.run(send())


def test_https_is_tunnelled_and_a_refusal_names_the_setting():
    authority, paths = trustme.CA(), []
    trust, identity = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.configure_trust(trust)
    authority.issue_cert("chat.invalid").configure_cert(identity)

    class Chat(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            paths.append((self.path, self.rfile.read(2)))
            self.wfile.write(b"HTTP/1.1 204 No Content\r\n\r\n")

    with http.server.HTTPServer(("127.0.0.1", 0), Chat) as chat:
        chat.socket = identity.wrap_socket(chat.socket, server_side=True)
        threading.Thread(target=chat.handle_request, daemon=True).start()
        with Proxy({"chat.invalid": chat.server_address[1]}) as proxy:
            post(proxy, "https://chat.invalid/hooks/key", trust)
            with pytest.raises(TryLater, match=r"403 Forbidden.*CONNECTORS_WEBHOOK_PROXY"):
                post(proxy, "https://other.invalid/hooks/key", trust)
    assert paths == [("/hooks/key", b"{}")]
    assert "hooks/key" not in str(proxy.heads)
