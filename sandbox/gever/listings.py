"""`@solrsearch` and `@search`: as much of their query languages as a client is likely to use."""

import hashlib
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, datetime
from operator import attrgetter
from typing import Any

from starlette.datastructures import QueryParams

from sandbox.gever import errors
from sandbox.gever.content import FOLDER, Node
from sandbox.gever.ogds import Directory

Test = Callable[[Node], object]

_MAX_ROWS = 1000
_MAX_CLAUSES = 1024
_ANY_DOSSIER = " OR object_provides:opengever.dossier.behaviors.dossier.IDossierMarker"
_ATTRIBUTES = {"UID": "uid", "portal_type": "type", "review_state": "state", "getId": "id"}
_ATTRIBUTES |= {"id": "id", "reference": "reference"}
_ACTORS = ("responsible", "issuer")
_SOLR_ONLY = {"deadline", "issuer", "start", "end", "keywords", "bumblebee_checksum", "external_reference"}
_TASK_TYPES = {"direct-execution": "For direct execution", "approval": "For approval"}


class Listings:
    def __init__(self, directory: Directory, root: str, language: str) -> None:
        self._directory = directory
        self._root = root
        self._language = language

    def solr(self, body: Mapping[str, Any], nodes: Iterable[Node]) -> dict[str, Any]:
        filters = [body["fq"]] if isinstance(body.get("fq"), str) else body.get("fq", [])
        if len(filters) + sum(text.count(" OR ") for text in filters) > _MAX_CLAUSES:
            return {"items": [], "items_total": 0}
        tests = [_solr_test(text) for text in filters if not text.startswith("@id")]
        if paths := self._paths(filters, "@id:"):
            tests.insert(0, lambda node: node.path in paths)
        if parents := self._paths(filters, "@id_parent:"):
            tests.append(_within(parents))
        if "q" in body:
            tests.append(self._mentions(body["q"]))
        hits = _matching(nodes, tests, body.get("sort") == "UID asc")
        rows = min(body.get("b_size", 25), _MAX_ROWS)
        columns = {"UID", *body.get("fl", "@id,@type,title,description,review_state").split(",")}
        items = [{name: self.value(node, name) for name in columns} for node in hits[:rows]]
        return {"items": items, "items_total": len(hits), "start": 0, "rows": rows, "facet_counts": {}}

    def catalog(self, params: QueryParams, nodes: Iterable[Node]) -> dict[str, Any]:
        """Behind a virtual host, so paths start at the site. Unknown filters are ignored."""
        tests: list[Test] = [lambda node: not node.trashed]
        tests += [_one_of(name, params.getlist(name)) for name in _ATTRIBUTES if name in params]
        if "UID.query" in params:
            tests.append(lambda node: node.uid >= params["UID.query"])
        for name in ("created", "modified"):
            if f"{name}.query" in params:
                minute = _seconds(params[f"{name}.query"]) // 60 * 60
                is_min = params[f"{name}.range"] == "min"
                tests.append(_between(name, minute, None) if is_min else _between(name, None, minute + 60))
        if "path.query" in params:
            tests.append(_within(params.getlist("path.query")))
        if "Title" in params:
            tests.append(self._mentions(params["Title"]))
        hits = _matching(nodes, tests, params.get("sort_on") == "UID")
        columns = {"@id", "@type", "title", "description", "review_state", *params.getlist("metadata_fields")}
        absent = {name for name in columns if name in _SOLR_ONLY or name.endswith(("_label", "_fullname"))}
        items = [
            {name: None if name in absent else self.value(node, name) for name in columns}
            for node in hits[: int(params.get("b_size", 25))]
        ]
        return {"items": items, "items_total": len(hits)}

    def value(self, node: Node, name: str) -> Any:
        match name:
            case "@id":
                return self._root + node.path
            case "@type":
                return node.type
            case "created" | "modified":
                return datetime.fromtimestamp(int(getattr(node, name)), UTC).isoformat()
            case "title" if node.type == FOLDER:
                return self.value(node, f"title_{self._language}") or self.value(node, "title_de")
            case "title_de" | "title_fr" | "title_en" if node.type == FOLDER:
                title = node.title if name == "title_de" else node.fields.get(name)
                return title and f"{node.reference.removeprefix('FD ')}. {title}"
            case "title" | "trashed" | "sequence_number":
                return getattr(node, name)
            case "filename":
                return node.file and node.file.name
            case "filesize":
                return len(node.file.data) if node.file else 0
            case "bumblebee_checksum":
                return node.file and hashlib.sha256(node.file.data).hexdigest()
            case "responsible_fullname" | "issuer_fullname":
                return self._directory.label(node.fields.get(name.removesuffix("_fullname")))
            case "task_type":
                return _TASK_TYPES.get(node.fields.get(name, ""), node.fields.get(name))
            case "start" | "end" | "deadline" | "document_date" | "receipt_date" | "delivery_date":
                return node.fields.get(name) and f"{node.fields[name]}T00:00:00Z"
            case "description":
                return node.fields.get(name, "")
        return getattr(node, _ATTRIBUTES[name]) if name in _ATTRIBUTES else node.fields.get(name)

    def _paths(self, filters: list[str], prefix: str) -> set[str]:
        return {text[len(prefix) :].replace(self._root, "") for text in filters if text.startswith(prefix)}

    def _mentions(self, phrase: str) -> Test:
        words = _words(phrase)
        return lambda node: words in _words(f"{self.value(node, 'title')} {self.value(node, 'description')}")


def _matching(nodes: Iterable[Node], tests: list[Test], by_uid: bool) -> list[Node]:
    for test in tests:
        nodes = filter(test, nodes)
    return list(nodes) if by_uid else sorted(nodes, key=attrgetter("modified"))


def _solr_test(text: str) -> Test:
    if text.endswith(_ANY_DOSSIER):
        named = _solr_test(text.removesuffix(_ANY_DOSSIER))
        return lambda node: named(node) or node.is_dossier
    if text in ("trashed:false", "trashed:true"):
        return lambda node: node.trashed == (text == "trashed:true")
    if after := re.fullmatch(r"UID:\{(\w+) TO \*\]", text):
        last = after[1]
        return lambda node: node.uid > last
    if since := re.fullmatch(r"(created|modified):\[(\S+Z) TO \*\]", text):
        return _between(since[1], _seconds(since[2]), None)
    if before := re.fullmatch(r"(created|modified):\[\* TO (\S+Z)\}", text):
        return _between(before[1], None, _seconds(before[2]))
    term = r'"(?:[^"\\]|\\.)*"|[\w.-]+'
    terms = re.fullmatch(rf"(\w+):\(((?:{term})(?: OR (?:{term}))*)\)", text)
    if not terms or terms[1] not in (*_ATTRIBUTES, *_ACTORS):
        raise errors.raised(
            500, "InternalError", f"org.apache.solr.search.SyntaxError: Cannot parse {text!r}"
        )
    values = [re.sub(r'^"|"$|\\(.)', r"\1", value) for value in re.findall(term, terms[2]) if value != "OR"]
    return _one_of(terms[1], values)


def _one_of(index: str, values: Iterable[str]) -> Test:
    wanted = set(values)
    if index in _ACTORS:
        return lambda node: node.fields.get(index) in wanted
    get = attrgetter(_ATTRIBUTES[index])
    return lambda node: get(node) in wanted


def _between(name: str, start: float | None, end: float | None) -> Test:
    get = attrgetter(name)
    return (lambda node: get(node) >= start) if end is None else (lambda node: get(node) < end)


def _within(paths: Iterable[str]) -> Test:
    prefixes = tuple(path + "/" for path in paths)
    return lambda node: (node.path + "/").startswith(prefixes)


def _seconds(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()


def _words(text: str) -> str:
    return " {} ".format(" ".join(re.findall(r"\w+", text.lower())))
