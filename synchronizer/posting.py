"""Posts to the addresses that the operator chose, for hints and alerts. They need no host guard."""

import asyncio
import base64
import ssl
from collections.abc import Mapping

import httpx

from connectors import TryLater
from connectors.kit.replies import retry_after
from connectors.kit.transport import Sockets, Transport
from synchronizer.settings import Settings


class Poster:
    """Sends JSON, through CONNECTORS_WEBHOOK_PROXY if that is set. It follows no redirect."""

    def __init__(self, settings: Settings, tls: ssl.SSLContext) -> None:
        proxy = settings.webhook_proxy.get_secret_value() if settings.webhook_proxy else None
        self._also_check = " and CONNECTORS_WEBHOOK_PROXY" if proxy else ""
        # Not a client, which would log each address. An incoming webhook's is a secret.
        self._transport = Transport(Sockets(), tls, proxy)

    async def post(
        self,
        url: str,
        body: bytes,
        headers: Mapping[str, str],
        *,
        receiver: str,
        remedy: str,
        seconds: float = 60,
    ) -> None:
        """Raises `TryLater`, in words made of `receiver` and `remedy`, unless the post was accepted."""
        request = httpx.Request(
            "POST", url, headers={"Content-Type": "application/json", **headers}, content=body
        )
        if request.url.userinfo:
            login = f"{request.url.username}:{request.url.password}".encode()
            request.headers["Authorization"] = f"Basic {base64.b64encode(login).decode()}"
        remedy += f"{self._also_check}."
        try:
            async with asyncio.timeout(seconds):
                response = await self._transport.handle_async_request(request)
                try:
                    await response.aread()
                finally:
                    await response.aclose()
        except httpx.ProxyError as refusal:
            raise TryLater(f"The proxy refused the way to {receiver} ({refusal}). {remedy}") from None
        except (httpx.HTTPError, OSError):
            raise TryLater(f"{receiver} cannot be reached. {remedy}") from None
        if not response.is_success:
            raise TryLater(
                f"{receiver} answered HTTP {response.status_code}. {remedy}",
                retry_after=retry_after(response.headers),
            )

    async def aclose(self) -> None:
        await self._transport.aclose()
