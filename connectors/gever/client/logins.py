"""The two ways to get an Authorization header."""

import asyncio
import base64
import json
import time
from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, cast

from connectors import Http, Reply, TryLater, Unauthorized
from connectors.gever.account import SITE, TOKEN_PATH
from connectors.gever.client.refusals import reason
from connectors.gever.client.replies import KeyFile

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

# With anything more in this header, Plone answers 404 for its whole API.
ACCEPT = {"Accept": "application/json"}


class Login(ABC):
    """Keeps the header that signs a request, and renews it."""

    remedy: str

    def __init__(self, http: Http, url: str, user: str) -> None:
        self.http = http
        self.url = url
        self.user = user
        self.proven = False
        """Whether the site has ever accepted this login."""
        self._header = ""
        self._renewing = asyncio.Lock()

    async def header(self) -> str:
        return self._header or await self.renew("")

    async def renew(self, refused: str) -> str:
        """A header to try in place of `refused`, or that same one if there is no other."""
        async with self._renewing:
            if self._header == refused and (token := await self._token()):
                self.http.conceal(token)
                self._header = f"Bearer {token}"
            return self._header

    def refused(self, said: str = "") -> Unauthorized:
        return Unauthorized(f"GEVER refused the login{f' ({said})' if said else ''}. {self.remedy}")

    @abstractmethod
    async def _token(self) -> str | None: ...


class KeyLogin(Login):
    """Exchanges a grant, signed with a service key, for a token."""

    remedy = "Check that the service key still exists and that its IP range admits this service."

    def __init__(self, http: Http, service_key: str) -> None:
        self._key: KeyFile = json.loads(service_key)
        super().__init__(http, SITE.parse(self._key["token_uri"]), self._key["user_id"])

    async def _token(self) -> str:
        grant = await asyncio.to_thread(self._grant)
        self.http.conceal(grant)
        form = {"grant_type": "urn:ietf:params:oauth:grant-type:jwt-bearer", "assertion": grant}
        reply = await self.http.request("POST", self.url + TOKEN_PATH, headers=ACCEPT, form=form)
        if reply.status in (400, 401):
            raise self.refused(reason(self.http, reply))
        return _token_in(reply, "access_token")

    @cached_property
    def _private_key(self) -> "RSAPrivateKey":
        """Reading a key checks it, which takes far longer than signing."""
        from jwt.algorithms import RSAAlgorithm

        return cast("RSAPrivateKey", RSAAlgorithm(RSAAlgorithm.SHA256).prepare_key(self._key["private_key"]))

    def _grant(self) -> str:
        import jwt

        key, now = self._key, int(time.time())
        # GEVER refuses an `iat` over a minute ahead of its own clock, but takes one up to an hour old.
        times = {"iat": now - 900, "exp": now + 900}
        claims = {"iss": key["client_id"], "sub": key["user_id"], "aud": key["token_uri"], **times}
        try:
            return jwt.encode(claims, self._private_key, algorithm="RS256")
        except (jwt.PyJWTError, ValueError, TypeError, AttributeError):
            raise Unauthorized(
                "The service key holds a damaged private_key. Paste the key file again, or issue a new key."
            ) from None


class PasswordLogin(Login):
    """Basic auth where the site takes it, because a token outlives a changed password. Else `@login`."""

    remedy = "Check the user name and password. A site that signs in through a portal needs a service key."

    def __init__(self, http: Http, url: str, user: str, password: str) -> None:
        super().__init__(http, url, user)
        self._password = password
        encoded = base64.b64encode(f"{user}:{password}".encode(errors="replace")).decode()
        http.conceal(encoded)
        self._header = f"Basic {encoded}"

    async def _token(self) -> str | None:
        if self.proven and self._header.startswith("Basic"):
            return None
        credentials = {"login": self.user, "password": self._password}
        reply = await self.http.request(
            "POST", f"{self.url}/@login", headers=ACCEPT, json=credentials, return_500=True, return_401=True
        )
        if reply.status == 500:
            raise TryLater("GEVER answered the login with HTTP 500. Try again later, or check its log.")
        return None if reply.status in (400, 401, 403, 404, 501) else _token_in(reply, "token")


def _token_in(reply: Reply, name: str) -> str:
    body = reply.json() if reply.status == 200 else None
    token = body.get(name) if isinstance(body, dict) else None
    if not isinstance(token, str) or not token:
        raise reply.unexpected()
    return token
