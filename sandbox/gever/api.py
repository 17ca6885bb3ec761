"""The REST API: which request goes where."""

import json
from collections.abc import Callable
from typing import Any
from urllib.parse import parse_qsl

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from sandbox.gever import errors, objects, sample, workflows, writes
from sandbox.gever.content import FORWARDING, ROOT, TASK, Content, Node
from sandbox.gever.listings import Listings
from sandbox.gever.ogds import Directory
from sandbox.gever.tokens import Logins
from sandbox.gever.webactions import Webactions

SITE = "/fd"


def as_json(body: Any, status: int = 200) -> Response:
    return Response(json.dumps(body), status, media_type="application/json")


class Api:
    def __init__(self, clock: Callable[[], float]) -> None:
        self.skew = 0.0
        """How many seconds the server's clock is ahead."""
        self.features: dict[str, Any] = {
            "solr": True,
            "meetings": True,
            "workspace": True,
            "contacts": "plone",
        }
        self.application_type = "gever"
        self.serves_anonymous = False
        """As stock Plone does: an unknown caller gets empty lists rather than a 401."""

        def now() -> float:
            return clock() + self.skew

        self.content = Content(now)
        self.directory = Directory()
        self.webactions = Webactions(now)
        self.logins = Logins(sample.USER, now)

    def answer(self, request: Request, raw: bytes) -> Response:
        try:
            return self._route(request, raw)
        except errors.Refusal as refusal:
            return as_json(refusal.body, refusal.status)

    def _route(self, request: Request, raw: bytes) -> Response:
        path, at, endpoint = request.scope["path"].partition("/@")
        if not (path + "/").startswith(SITE + "/"):
            raise errors.not_found()
        path, endpoint = path.removeprefix(SITE), at[1:] + endpoint
        if (request.method, path, endpoint) == ("POST", "", "@@oauth2-token"):
            return as_json(self.logins.exchange(dict(parse_qsl(raw.decode())), self.skew))
        if request.headers.get("Accept") != "application/json":
            return Response(
                "<html><body>This page does not seem to exist</body></html>", 404, None, "text/html"
            )
        body = json.loads(raw or "{}")
        if (request.method, endpoint) == ("POST", "@login"):
            return as_json(self.logins.log_in(body))
        signed_in = self.logins.knows(request.headers.get("Authorization", ""))
        root = f"{request.url.scheme}://{request.url.netloc}{SITE}"
        if endpoint == "@config" and (not path or path in self.content.by_path):
            return as_json(self._config(root, path, signed_in))
        if not signed_in and not (self.serves_anonymous and endpoint.endswith("search")):
            raise errors.unauthorized()
        language = request.headers.get("Accept-Language", "de")[:2]
        listings = Listings(self.directory, root, language, self.content.version)
        if path:
            return self._object(request, root, path, endpoint, body)
        everything = map(self.content.by_uid.__getitem__, self.content.uids if signed_in else ())
        visible = (node for node in everything if not node.hidden)
        match request.method, *endpoint.split("/"):
            case "POST", "@solrsearch" if self.features.get("solr"):
                return as_json(listings.solr(body, visible))
            case "POST", "@solrsearch":
                raise errors.raised(400, "BadRequest", "Solr is not enabled on this GEVER installation.")
            case "GET", "@search":
                return as_json(listings.catalog(request.query_params, visible))
            case "GET", "@ogds-user-listing":
                return as_json(self.directory.list_users(request.query_params))
            case "GET", "@ogds-group-listing":
                return as_json(self.directory.list_groups(request.query_params))
            case "GET", "@team-listing":
                return as_json(self.directory.list_teams(request.query_params))
            case "POST", "@actors":
                return as_json({"items": [self.directory.actor(id) for id in body["actor_ids"]]})
            case "GET", "@vocabularies", name if name in writes.VOCABULARIES:
                terms = [{"token": id, "title": title} for id, title in writes.VOCABULARIES[name].items()]
                return as_json({"items": terms, "items_total": len(terms)})
            case method, "@webactions", *ids:
                return self._webactions(method, ids, body)
        raise errors.not_found()

    def _config(self, root: str, path: str, signed_in: bool) -> dict[str, Any]:
        config: dict[str, Any] = {
            "@id": f"{root}{path}/@config",
            "version": "{}.{}.0".format(*self.content.version),
            "max_dossier_levels": writes.MAX_DOSSIER_LEVELS,
            "org_unit": writes.ORG_UNIT,
        }
        repository = next((node for node in self.content.by_uid.values() if node.type == ROOT), None)
        config |= {
            "root_url": root,
            "application_type": self.application_type,
            "primary_repository": root + repository.path if repository and not repository.hidden else None,
        }
        user = {"id": sample.USER, "username": sample.USER, "fullname": self.directory.label(sample.USER)}
        return {**config, "current_user": user, "features": self.features} if signed_in else config

    def _object(self, request: Request, root: str, path: str, endpoint: str, body: Any) -> Response:
        if (node := self.content.by_path.get(path)) is None:
            raise errors.not_found()
        if node.hidden:
            raise errors.unauthorized()
        url, content, directory = root + path, self.content, self.directory
        match request.method, *endpoint.split("/"):
            case "GET", "":
                return as_json(objects.serialized(content, directory, node, root))
            case "GET", "@@download":
                return _download(node, url)
            case "GET", "@workflow":
                offered = workflows.transitions(node).items()
                links = [{"@id": f"{url}/@workflow/{id}", "title": title} for id, (title, _) in offered]
                return as_json({"transitions": links})
            case "GET", "@querysources", *portal_type, "responsible" if (portal_type or [node.type])[0] in (
                TASK,
                FORWARDING,
            ):
                return as_json(directory.responsibles(request.query_params))
            case "POST", "":
                created = writes.create(content, directory, node, body)
                return as_json(objects.serialized(content, directory, created, root), 201)
            case "POST", "@workflow", id:
                workflows.run(content, directory, node, id, body)
                return as_json({"action": id, "review_state": node.state})
            case "POST", "@responses":
                return as_json(objects.response(directory, writes.comment(content, node, body)), 201)
            case "DELETE", "@responses", id:
                writes.delete_comment(content, node, id)
                return Response(status_code=204)
            case "POST", "@journal":
                writes.add_journal_entry(content, node, body, root)
                return Response(status_code=204)
        raise errors.not_found()

    def _webactions(self, method: str, ids: list[str], body: Any) -> Response:
        webactions = self.webactions
        if not webactions.allowed:
            raise errors.unauthorized()
        match method, *ids:
            case ["GET"]:
                return as_json({"items": list(webactions.by_id.values())})
            case ["POST"]:
                return as_json(webactions.add(sample.USER, body), 201)
            case "PATCH", id:
                webactions.update(webactions.get(id), body)
            case "DELETE", id:
                del webactions.by_id[webactions.get(id)["action_id"]]
            case _:
                raise errors.not_found()
        return Response(status_code=204)


def _download(node: Node, url: str) -> Response:
    if node.file is None:
        return RedirectResponse(url, 302)
    node.journal.append({"action": "File copy downloaded"})
    headers = {"Content-Type": node.file.content_type, "Content-Disposition": "attachment"}
    return Response(node.file.data, headers=headers)
