"""Who may use the console. Sessions are signed, not stored, so every replica honours them."""

import secrets

from starlette.requests import Request
from starlette.responses import Response

from synchronizer.keys import same, signature
from synchronizer.routes.operating import admin_token, is_admin_token, presented_token
from synchronizer.service import Service

SESSION_SECONDS = 12 * 3600
_BY_HEADER = "header"


class Access:
    """Raises `NotFound` while the service has no admin token."""

    def __init__(self, service: Service, request: Request) -> None:
        self._service = service
        self._request = request
        self._now = service.clock()
        # A new admin token ends every session.
        self._key = service.keys.derive("console", admin_token(service).encode(errors="replace").hex())
        # Browsers share cookies among the ports of a host, so each service names its own.
        self._cookie = f"console_{service.keys.name('console cookie')[:8]}"
        self._session = self._current_session()

    @property
    def granted(self) -> bool:
        return self._session is not None

    @property
    def by_cookie(self) -> bool:
        return self._session not in (None, _BY_HEADER)

    @property
    def form_token(self) -> str:
        return self._signed(f"form {self._session}") if self._session else ""

    async def read_header(self) -> None:
        """Without a cookie, the token may come in `Authorization`."""
        if not self._session and await self.accepts_token(presented_token(self._request)):
            self._session = _BY_HEADER

    async def accepts_token(self, given: str | None) -> bool:
        return await is_admin_token(self._service, self._request, given)

    def may_post(self, form_token: str | None) -> bool:
        """A browser adds cookies and basic authentication by itself, whichever site made the request."""
        headers = self._request.headers
        if headers.get("Sec-Fetch-Site", "same-origin") != "same-origin":
            return False
        by_script = self._session == _BY_HEADER and "Origin" not in headers
        return self._session is None or by_script or same(form_token, self.form_token)

    def start_session(self, response: Response) -> None:
        claim = f"{int(self._now) + SESSION_SECONDS}.{secrets.token_hex(8)}"
        self._set_cookie(response, f"{claim}.{self._signed(f'session {claim}')}", SESSION_SECONDS)

    def end_session(self, response: Response) -> None:
        self._set_cookie(response, "", 0)

    def _current_session(self) -> str | None:
        claim, _, proof = self._request.cookies.get(self._cookie, "").rpartition(".")
        if same(proof, self._signed(f"session {claim}")) and int(claim.partition(".")[0]) > self._now:
            return claim
        return None

    def _signed(self, text: str) -> str:
        return signature(self._key, text.encode(errors="replace"))

    def _set_cookie(self, response: Response, value: str, seconds: int) -> None:
        # Behind a proxy only the browser knows that it speaks HTTPS. With no path, the cookie covers
        # the folder of this page: /console, under whatever prefix a proxy puts before it.
        secure = self._request.headers.get("Origin", self._request.scope["scheme"]).startswith("https")
        response.set_cookie(self._cookie, value, seconds, path=None, secure=secure, httponly=True)
