"""A tiny custom app that is correct until a test bends it."""

import json
from datetime import UTC, datetime

import anyio.to_thread
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

TOKEN = "s3cret-t0ken/+="
LONG_AGO = "2025-03-04T05:06:07.000Z"


def field(name, kind="text", sub_type=None, **more):
    return {"name": name, "type": kind, **({"subType": sub_type} if sub_type else {}), **more}


def link(name, reverse, target, cardinality="many-to-one"):
    relation = {"name": name, "targetName": reverse, "targetType": target, "targetFieldId": "id"}
    kind = "array[text]" if cardinality == "many-to-many" else "text"
    return field(f"{name} Key", kind, relation=relation | {"cardinality": cardinality})


def refusal(status, message="No.", **more):
    return JSONResponse({"message": message, **more}, status)


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


class Library:
    """Books and authors. `routes` maps the end of a path to a function of the request's JSON."""

    def __init__(self):
        self.requests = []
        self.about = {
            "name": "Library",
            "version": "1.0",
            "description": "Books and their authors",
            "website": "https://library.example",
            "sources": [],
            "responsibleFor": {"dataSynchronization": True, "automations": True},
            "authentication": [
                {
                    "id": "token",
                    "name": "Token",
                    "fields": [{"id": "token", "title": "Token", "type": "password", "description": "Yours"}],
                }
            ],
            "actions": [
                {"action": "lend", "name": "Lend", "args": [{"id": "to", "name": "To", "type": "text"}]}
            ],
        }
        self.config = {
            "types": [{"id": "book", "name": "Book"}, {"id": "author", "name": "Author"}],
            "filters": [
                {"id": "since", "title": "Since", "type": "datebox", "optional": True},
                {"id": "shelf", "title": "Shelf", "type": "list", "datalist": True, "optional": True},
            ],
            "webhooks": {"enabled": True, "type": "ui"},
        }
        common = {"id": field("Id", "id"), "name": field("Name"), "__syncAction": field("Sync Action")}
        self.schema = {
            "book": common
            | {
                "updatedAt": field("Updated", "date"),
                "scan": field("Scan", "text", "file"),
                "authors": link("Authors", "Books", "author", "many-to-many"),
            },
            "author": dict(common),
        }
        book = {"updatedAt": LONG_AGO, "scan": "app://resource?page=a%20b", "authors": ["|1|"]}
        self.rows = {
            "book": [{"id": f"|{number}|", "name": f"Book {number}", **book} for number in range(1, 6)],
            "author": [{"id": "|1|", "name": "Ada"}, {"id": "|11|", "name": "Bo"}],
        }
        self.removed = {"book": [], "author": []}
        self.look_back = 7200
        self.routes = {
            "": lambda body: self.about,
            "logo": lambda body: Response("<svg/>", media_type="image/svg+xml"),
            "validate": self.validate,
            "api/v1/account": lambda body: {},
            "api/v1/automations/action/execute": lambda body: {},
            "config": lambda body: self.config,
            "schema": self.describe,
            "filter/validate": lambda body: Response(status_code=204),
            "datalist": lambda body: {"items": [{"title": "Top", "value": "1"}]},
            "data": self.data,
            "resource": lambda body: Response(body["params"]["page"]),
            "webhooks": lambda body: {"id": "hook", "workspaceId": "main"},
            "webhooks/pre-process": self.pre_process,
            "webhooks/transform": lambda body: {"data": body["payload"]["data"]},
        }

    async def __call__(self, scope, receive, send):
        request = Request(scope, receive)
        route = scope["path"].removeprefix("/api/v1/synchronizer").strip("/")
        self.last_headers, self.last_body = request.headers, await request.body()
        body = json.loads(self.last_body or "{}")
        self.requests.append((route, body))
        answer = Response("<h1>Not found</h1>", 404)
        if route in self.routes:
            try:
                answer = await anyio.to_thread.run_sync(self.routes[route], body)
            except KeyError:
                answer = Response("<h1>Server error</h1>", 500)
        if not isinstance(answer, Response):
            answer = Response(json.dumps(answer), media_type="application/json")
        await answer(scope, receive, send)

    def asked(self, route):
        return [body for asked, body in self.requests if asked == route]

    def bend(self, route, change):
        """Pass a route's answers through `change(answer, request)`."""
        straight = self.routes[route]
        self.routes[route] = lambda body: change(straight(body), body)

    def offer_label(self):
        """Add a filter whose default is new in each answer."""

        def labelled(answer, body):
            label = {"id": "label", "title": "Label", "type": "text", "optional": True}
            label["defaultValue"] = f"label-{len(self.asked('config'))}"
            return answer | {"filters": [*answer["filters"], label]}

        self.bend("config", labelled)

    def touch(self, index, **changes):
        now = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        self.rows["book"][index] = self.rows["book"][index] | changes | {"updatedAt": now}

    def validate(self, body):
        return {"name": "Reader"} if body["fields"].get("token") == TOKEN else refusal(401, "Wrong token.")

    def describe(self, body):
        types = body["types"]
        return {
            type_id: {
                key: value
                for key, value in self.schema[type_id].items()
                if "relation" not in value or value["relation"]["targetType"] in types
            }
            for type_id in types
        }

    def data(self, body):
        type_id, last = body["requestedType"], body.get("lastSynchronizedAt")
        rows = self.rows[type_id]
        if type_id == "book" and "author" not in body["types"]:
            rows = [{key: value for key, value in row.items() if key != "authors"} for row in rows]
        if since := body["filter"].get("since"):
            rows = [row for row in rows if row.get("updatedAt", since) >= since]
        if last:
            start = seconds(last) - self.look_back
            rows = [row for row in rows if seconds(row.get("updatedAt", LONG_AGO)) >= start]
            rows += [{"id": row_id, "__syncAction": "REMOVE"} for row_id in self.removed[type_id]]
        offset = body.get("pagination", {}).get("offset", 0)
        return {
            "items": rows[offset : offset + 2],
            "synchronizationType": "delta" if last else "full",
            "pagination": {"hasNext": offset + 2 < len(rows), "nextPageConfig": {"offset": offset + 2}},
        }

    def pre_process(self, body):
        return {"reply": {"thanks": True}, "workspaceIds": [body["branch"]] if "branch" in body else []}
