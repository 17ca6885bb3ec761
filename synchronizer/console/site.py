"""What all pages share: the guard, the headers and the templates. The demo adds its own pages here."""

import re
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast
from urllib.parse import parse_qsl, quote, urlencode

from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Router

from connectors import TryLater
from synchronizer.console.access import Access
from synchronizer.routes.wire import read_bytes
from synchronizer.service import Service
from synchronizer.status import wording

if TYPE_CHECKING:
    from jinja2 import Environment, FileSystemLoader

_MAX_FORM_BYTES = 16 * 1024
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

Page = Callable[["Visit"], Awaitable[Response]]


class Refusal(Exception):
    """Shown as a page of its own."""

    def __init__(self, status: int, title: str, text: str) -> None:
        super().__init__(text)
        self.status, self.title, self.text = status, title, text


class Console:
    def __init__(self, router: Router, service: Service) -> None:
        self.service = service
        self.menu = {"Overview": ""}
        self.banner: str | None = None
        self._router = router

    @cached_property
    def templates(self) -> "Environment":
        """Loaded with the first page, which many a process never serves."""
        from jinja2 import Environment, FileSystemLoader, StrictUndefined

        templates = Environment(
            loader=FileSystemLoader(Path(__file__).with_name("templates")),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        templates.filters |= wording.FILTERS
        return templates

    def extend(self, templates: Path, menu: Mapping[str, str], banner: str) -> None:
        """Take a folder of templates, menu entries (title to path) and a template to head the overview."""
        cast("FileSystemLoader", self.templates.loader).searchpath.append(str(templates))
        self.menu |= menu
        self.banner = banner

    def add(self, method: str, path: str, page: Page, *, public: bool = False) -> None:
        """Serve `page` at `/console` + `path`. Unless it is public, it needs a visitor who is signed in."""

        async def endpoint(request: Request) -> Response:
            visit = Visit(self, request, Access(self.service, request), {})
            try:
                response = await _admit(visit, page, public)
            except Refusal as refusal:
                response = visit.render(
                    "refusal.html", refusal.status, title=refusal.title, text=refusal.text
                )
            except TryLater as error:
                response = visit.render("refusal.html", error.status, title="Not now", text=error.message)
            for name, value in _HEADERS.items():
                response.headers.setdefault(name, value)
            return response

        self._router.add_route(f"/console{path}", endpoint, [method])


@dataclass
class Visit:
    """One request for a page."""

    console: Console
    request: Request
    access: Access
    form: Mapping[str, str]

    @property
    def service(self) -> Service:
        return self.console.service

    @property
    def root(self) -> str:
        """The service's root as a relative link, which also holds under a proxy's path prefix."""
        depth: int = self.request.scope["raw_path"].count(b"/") - 1
        return "../" * depth or "./"

    def number(self, name: str) -> int:
        """From the query. 0 if it has none by that name."""
        text = self.request.query_params.get(name, "")
        return int(text) if re.fullmatch(r"[0-9]{1,15}", text) else 0

    def link(self, path: str = "", **query: object) -> str:
        return f"{self.root}console{quote(path)}" + (f"?{urlencode(query)}" if query else "")

    def redirect(self, path: str = "", **query: object) -> Response:
        return RedirectResponse(self.link(path, **query), 303)

    def render(self, template: str, status: int = 200, **values: Any) -> Response:
        text = self.console.templates.get_template(template).render(
            visit=self, link=self.link, now=self.service.clock(), **values
        )
        # A source's text may hold half a surrogate pair.
        return HTMLResponse(text.encode(errors="replace"), status)


async def _admit(visit: Visit, page: Page, public: bool) -> Response:
    await visit.access.read_header()
    if not public and not visit.access.granted:
        response = visit.render("sign_in.html", 401, wrong=False)
        response.headers["WWW-Authenticate"] = "Bearer"
        return response
    if visit.request.method == "POST":
        body = await read_bytes(visit.request, _MAX_FORM_BYTES)
        visit.form = dict(parse_qsl(body.decode(errors="replace")))
        if not visit.access.may_post(visit.form.get("form_token")):
            raise Refusal(
                403,
                "Nothing was done",
                "The form came from another site or an earlier session. Open the page again and repeat it.",
            )
    return await page(visit)
