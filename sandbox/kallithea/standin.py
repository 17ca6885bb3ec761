"""The server: its routes, its keys, and the changes that the demo and the tests make."""

import inspect
import json
import re
import time
from collections.abc import Callable
from random import Random
from typing import Any
from zoneinfo import ZoneInfo

from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from sandbox.kallithea import sample
from sandbox.kallithea.api import Api, ApiError
from sandbox.kallithea.repository import Json, Repository
from sandbox.kallithea.site import Site
from sandbox.source import StandIn

_KEYS = {
    "admin": "5d1c0a7be3f94c2e8a6b17d04f9e3c5a2b8d7e61",
    "bob": "b0b47e19c3a85d2f6e0c94a1d7b3f8e25c6a09d4",
}
_MIRROR_PASSWORD = "mirror-pass-7Qx2vLk9"
_RAW_FILE = re.compile(r"/_(\d+)/raw/(\w+)/(.+?)/?", re.DOTALL)
_COMPARISON = re.compile(r"/_(\d+)/compare/rev@(\w+)\.\.\.rev@(\w+)")
_WORK = ["Fix the date picker", "Cache the search index", "Translate the help", "Speed up the export"]
_REMARKS = ["Could this have a test?", "Works on my machine now.", "Nice and short.", "Please rebase."]


class KallitheaStandIn(StandIn):
    source = "kallithea"

    def __init__(self, clock: Callable[[], float] = time.time, timezone: str = "Europe/Zurich") -> None:
        super().__init__(clock)
        self.timezone = timezone
        self.site = Site(clock())
        self.site.repository(
            "équipe/données"
        ).clone_uri = f"https://ci:{_MIRROR_PASSWORD}@git.example.org/data"
        self.before_call: Callable[[str, Json], object] = lambda method, args: None
        """Lets a test change the site between two calls of one walk."""
        self._keys = {key: self.site.user(name) for name, key in _KEYS.items()}
        self._revoked = False
        self._changes = 0

    def _answer(self, request: Request, body: bytes) -> Response:
        if request.scope["path"] == "/_admin/api":
            return Response(json.dumps(self._call(request, body)), media_type="application/json")
        return self._page(request)

    def account(self, url: str, user: str = "admin") -> tuple[str, dict[str, str]]:
        """Bob is an ordinary user."""
        return "kallithea", {"url": url, "api_key": _KEYS[user], "timezone": self.timezone}

    def secrets(self) -> list[str]:
        return [*_KEYS.values(), _MIRROR_PASSWORD]

    def add(self, random: Random) -> str:
        with self.lock:
            open_requests = [request for request in self.site.pull_requests if request.closed is None]
            if open_requests and random.random() < 0.3:
                request, user = random.choice(open_requests), random.choice(self.site.users)
                self.site.comment(request, user, random.choice(_REMARKS), None, self.clock())
                return f"{user['username']} commented on pull request #{request.id}."
            return f"Pushed a new branch to {self._push_branch(random).name}."

    def edit(self, random: Random, text: str | None = None) -> str:
        with self.lock:
            repository = random.choice(self.site.repositories)
            self._changes += 1
            if text is None and repository.branches and random.random() < 0.5:
                repository.commit(f"{random.choice(_WORK)} (#{self._changes})", self.clock())
                return f"Pushed a commit to {repository.name}."
            plain = repository.description.partition(" (edit ")[0][:80]
            repository.description = f"{plain} (edit {self._changes})" if text is None else text
            return f"Changed the description of {repository.name}."

    def delete(self, random: Random) -> str:
        with self.lock:
            # Mercurial cannot delete a branch.
            in_git = [found for found in self.site.repositories if found.kind == "git"]
            refs = [
                (found, names, name)
                for found in in_git
                for names in (found.branches, found.tags)
                for name in names
                if name != found.main
            ]
            comments = [(r, comment) for r in self.site.pull_requests for comment in r.comments if comment[2]]
            if not refs and not comments:
                self._push_branch(random)
                return self.delete(random)
            if random.randrange(len(refs) + len(comments)) < len(comments):
                request, comment = random.choice(comments)
                request.comments.remove(comment)
                return f"Deleted a comment on pull request #{request.id}."
            repository, names, name = random.choice(refs)
            del names[name]
            return f"Deleted {name} from {repository.name}."

    def revoke(self) -> None:
        self._revoked = True

    def restore(self) -> None:
        self._revoked = False

    def _push_branch(self, random: Random) -> Repository:
        repository = random.choice([r for r in self.site.repositories if r.kind == "git" and r.branches])
        self._changes += 1
        repository.commit(
            f"{random.choice(_WORK)} (#{self._changes})",
            self.clock(),
            branch=f"topic-{self._changes}",
            author=random.choice([sample.ALICE, sample.BOB, sample.GUEST]),
        )
        return repository

    def _api(self, request: Request, key: str) -> Api | None:
        if self._revoked or key not in self._keys:
            return None
        url = str(request.base_url).rstrip("/")
        return Api(self.site, self._keys[key], url, ZoneInfo(self.timezone), self.clock())

    def _call(self, request: Request, body: bytes) -> Json:
        call: Any = {}
        try:
            try:
                call = json.loads(body)
                key, method, args, _ = call["api_key"], call["method"], call["args"], call["id"]
            except ValueError as error:
                raise ApiError(f"JSON parse error ERR:{error} RAW:{body!r}") from None
            except KeyError as error:
                raise ApiError(f"Incorrect JSON query missing {error}") from None
            self.requests.append(method)
            self.before_call(method, args)
            if not (api := self._api(request, key)):
                raise ApiError("Invalid API key")
            return {"id": call["id"], "result": _dispatch(api, method, args), "error": None}
        except ApiError as error:
            return {"id": call.get("id"), "result": None, "error": str(error)}

    def _page(self, request: Request) -> Response:
        self.requests.append("page")
        api = self._api(request, request.headers.get("Authorization", "").removeprefix("Bearer "))
        readable = [found["repo_id"] for found in api.get_repos()] if api else []
        if wanted := _COMPARISON.fullmatch(request.scope["path"]):
            for found in self.site.repositories:
                if found.id == int(wanted[1]) and found.id in readable:
                    return _comparison(found, wanted[2], wanted[3])
        if wanted := _RAW_FILE.fullmatch(request.scope["path"]):
            for found in self.site.repositories:
                if found.id == int(wanted[1]) and found.id not in readable:
                    return HTMLResponse("<html>403 Forbidden</html>", 403)
                commit = found.commits.get(wanted[2]) if found.id == int(wanted[1]) else None
                if commit and wanted[3] in commit.files:
                    return Response(commit.files[wanted[3]].encode(errors="replace"), media_type="text/plain")
        return HTMLResponse("<html>404 Not Found</html>", 404)


def _comparison(repository: Repository, base: str, head: str) -> Response:
    """The outline of the page that lists what `head` reaches and `base` does not."""
    listed = [commit.hash for commit in reversed(repository.history())]
    if base not in listed or head not in listed:
        return HTMLResponse("<html>404 Not Found</html>", 404)
    beyond = repository.ancestors(head) - repository.ancestors(base)
    rows = "".join(
        f'<tr id="chg_{number}" class=""><td><a href="/{repository.name}/changeset/{name}">r</a></td></tr>'
        for number, name in enumerate(filter(beyond.__contains__, listed), 1)
    )
    body = f'<div id="graph_nodes"></div><table>{rows}</table>' if rows else "No changesets"
    return HTMLResponse(f"<div>{body}</div><script>var graph = new BranchRenderer('graph_canvas');</script>")


def _dispatch(api: Api, method: str, args: Json) -> Any:
    if method.startswith("_") or not hasattr(api, method):
        raise ApiError(f"No such method: {method}")
    parameters = inspect.signature(getattr(api, method)).parameters
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in args:
            raise ApiError(f"Missing non optional `{name}` arg in JSON DATA")
    if surplus := [f"`{name}`" for name in args if name not in parameters]:
        raise ApiError(f"Unknown {', '.join(surplus)} arg in JSON DATA")
    return getattr(api, method)(**args)
