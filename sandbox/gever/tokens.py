"""Service keys, access tokens and passwords."""

import base64
import json
import secrets
import time
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import jwt
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from sandbox.gever import errors

LIFETIME = 3600


@cache
def _private_key() -> rsa.RSAPrivateKey:
    """Making one is slow, so all stand-ins of a process share it. Their client ids differ."""
    return rsa.generate_private_key(public_exponent=65537, key_size=2048)


def private_pem() -> str:
    style, plain = serialization.PrivateFormat.TraditionalOpenSSL, serialization.NoEncryption()
    return _private_key().private_bytes(serialization.Encoding.PEM, style, plain).decode()


class Logins:
    def __init__(self, user: str, now: Callable[[], float]) -> None:
        self.user = user
        self.password = secrets.token_urlsafe(15)
        self.revoked = False
        self.takes_basic = True
        self.has_login_endpoint = True
        self.issued: list[str] = []
        self._now = now
        self._client_id = secrets.token_hex(16)
        self._token_uris: set[str] = set()
        self._expiry: dict[str, float] = {}

    def key_file(self, site_url: str) -> str:
        self._token_uris.add(token_uri := f"{site_url}/@@oauth2-token")
        key = {
            "key_id": self._client_id[::-1],
            "client_id": self._client_id,
            "user_id": self.user,
            "issued": "2026-01-05T09:30:00",
            "token_uri": token_uri,
            "private_key": private_pem(),
        }
        return json.dumps(key, indent=4)

    def exchange(self, form: Mapping[str, str], skew: float) -> dict[str, Any]:
        if form.get("grant_type") != "urn:ietf:params:oauth:grant-type:jwt-bearer" or "assertion" not in form:
            raise errors.oauth(400, "invalid_request", "Missing or unsupported 'grant_type' or 'assertion'")
        try:
            claims = jwt.decode(
                form["assertion"],
                _private_key().public_key(),
                algorithms=["RS256"],
                audience=list(self._token_uris),
                options={"require": ["iss", "sub", "iat", "exp"], "verify_iat": False, "verify_exp": False},
            )
        except jwt.PyJWTError as error:
            raise errors.oauth(400, "invalid_grant", str(error)) from None
        # A grant is signed by the real time, however far a test has advanced the stand-in's clock.
        now = time.time() + skew
        for is_wrong, description in (
            (self.revoked or claims["iss"] != self._client_id, "No associated key found"),
            (claims["sub"] != self.user, "JWT subject doesn't match user_id of service key"),
            (not now < claims["exp"] <= now + 86400, "JWT has expired, or expires too far in the future"),
            (not now - 3600 <= claims["iat"] <= now + 60, "JWT was issued too long ago or in the future"),
            ("nbf" in claims or "scope" in claims, "The claims 'nbf' and 'scope' are not supported"),
        ):
            if is_wrong:
                raise errors.oauth(400, "invalid_grant", description)
        return {"access_token": self._issue(), "expires_in": LIFETIME, "token_type": "Bearer"}

    def log_in(self, body: Mapping[str, Any]) -> dict[str, str]:
        if not self.has_login_endpoint:
            raise errors.nested(501, "Login failed", message="JWT authentication plugin not installed.")
        if self.revoked or (body.get("login"), body.get("password")) != (self.user, self.password):
            raise errors.nested(401, "Invalid credentials", message="Wrong login and/or password.")
        return {"token": self._issue()}

    def knows(self, authorization: str) -> bool:
        scheme, _, value = authorization.partition(" ")
        if self.revoked:
            return False
        if scheme == "Basic":
            return self.takes_basic and base64.b64decode(value) == f"{self.user}:{self.password}".encode()
        if value in self._expiry and self._expiry[value] < self._now():
            raise errors.oauth(401, "invalid_token", "Access token expired")
        return value in self._expiry

    def expire_tokens(self) -> None:
        self._expiry = dict.fromkeys(self._expiry, 0)

    def purge_tokens(self) -> None:
        """An expired token that was purged is not refused as such: its bearer is simply anonymous."""
        self._expiry.clear()

    def _issue(self) -> str:
        self._expiry = {token: end for token, end in self._expiry.items() if end >= self._now()}
        self.issued.append(token := secrets.token_urlsafe(48))
        self._expiry[token] = self._now() + LIFETIME
        return token
