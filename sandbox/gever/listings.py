"""`@solrsearch` and `@search`: as much of their query languages as a client is likely to use."""

import hashlib
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, datetime
from operator import attrgetter
from typing import Any

from starlette.datastructures import QueryParams

from sandbox.gever import errors
from sandbox.gever.content import DOCUMENT, DOSSIER, FOLDER, MAIL, PRIVATE_DOSSIER, Node
from sandbox.gever.ogds import Directory

Test = Callable[[Node], object]

_MAX_ROWS = 1000
_MAX_CLAUSES = 1024
_DOSSIER_MARKER = "opengever.dossier.behaviors.dossier.IDossierMarker"
_ANY_DOSSIER = f" OR object_provides:{_DOSSIER_MARKER}"
_ATTRIBUTES = {"UID": "uid", "portal_type": "type", "review_state": "state", "getId": "id"}
_ATTRIBUTES |= {"id": "id", "reference": "reference"}
_FIELDS = {"responsible": "responsible", "issuer": "issuer", "Creator": "creator"}
_FIELDS |= {"checked_out": "checked_out", "approval_state": "approval_state"}
_SOLR_ONLY = {"keywords", "bumblebee_checksum", "external_reference", "progress", "touched", "approval_state"}
_SOLR_ONLY |= {"document_version_count", "dossier_type_label", "document_type_label"}
_IN_CATALOG = {"Subject": "keywords", "Creator": "creator"}
_SINCE_VERSION = {"progress": (2024, 8), "document_version_count": (2025, 8)}
_DAYS = ("start", "end", "deadline", "document_date", "receipt_date", "delivery_date", "retention_expiration")
LABELS = {
    "direct-execution": "For direct execution",
    "approval": "For approval",
    "unchecked": "Not assessed",
}


class Listings:
    def __init__(self, directory: Directory, root: str, language: str, version: tuple[int, int]) -> None:
        self._version = version
        self._directory = directory
        self._root = root
        self._language = language

    def solr(self, body: Mapping[str, Any], nodes: Iterable[Node]) -> dict[str, Any]:
        filters = [body["fq"]] if isinstance(body.get("fq"), str) else body.get("fq", [])
        if len(filters) + sum(text.count(" OR ") for text in filters) > _MAX_CLAUSES:
            return {"items": [], "items_total": 0}
        tests = [_solr_test(text) for text in filters if not text.startswith("@id")]
        tests.append(attrgetter("indexed"))
        if paths := self._paths(filters, "@id:"):
            tests.insert(0, lambda node: node.path in paths)
        if parents := self._paths(filters, "@id_parent:"):
            tests.append(_within(parents))
        if "q" in body:
            tests += [self._solr_phrase(phrase) for phrase in re.findall(r'"((?:[^"\\]|\\.)*)"', body["q"])]
        hits = _matching(nodes, tests, body.get("sort") == "UID asc")
        rows = min(body.get("b_size", 25), _MAX_ROWS)
        columns = {"UID", *body.get("fl", "@id,@type,title,description,review_state").split(",")}
        items = [{name: self._from_solr(node, name) for name in columns} for node in hits[:rows]]
        return {"items": items, "items_total": len(hits), "start": 0, "rows": rows, "facet_counts": {}}

    def catalog(self, params: QueryParams, nodes: Iterable[Node]) -> dict[str, Any]:
        """Behind a virtual host, so paths start at the site. Unknown filters are ignored."""
        tests: list[Test] = [lambda node: not node.trashed]
        tests += [_one_of(name, params.getlist(name)) for name in _ATTRIBUTES if name in params]
        if params.get("object_provides") == _DOSSIER_MARKER:
            tests.append(attrgetter("is_dossier"))
        if bounds := params.getlist("UID.query"):
            low = bounds[0] if "min" in params["UID.range"] else ""
            high = bounds[-1] if "max" in params["UID.range"] else "~"
            tests.insert(0, lambda node: low <= node.uid <= high)
        if least := params.get("checked_out.query"):
            tests.append(lambda node: (node.fields.get("checked_out") or "") >= least)
        for name in ("created", "modified", "changed"):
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
        size = int(params.get("b_size", 25))
        items = [{name: self._from_catalog(node, name) for name in columns} for node in hits[:size]]
        return {"items": items, "items_total": len(hits)}

    def _from_solr(self, node: Node, name: str) -> Any:
        if name in node.not_in_solr or self._version < _SINCE_VERSION.get(name, (0, 0)):
            return None
        value = self.value(node, name)
        if name in (*_DAYS, "touched"):
            return f"{value}T00:00:00Z" if value else None
        if name == "changed":
            return datetime.fromtimestamp(node.changed, UTC).isoformat(timespec="milliseconds")[:-6] + "Z"
        if name == "public_trial" and node.type == PRIVATE_DOSSIER:
            return "None"
        return LABELS.get(value, value) if name in ("task_type", "public_trial") else value

    def _from_catalog(self, node: Node, name: str) -> Any:
        return None if name in _SOLR_ONLY else self.value(node, _IN_CATALOG.get(name, name))

    def value(self, node: Node, name: str) -> Any:
        match name:
            case "@id":
                return self._root + node.path
            case "@type":
                return node.type
            case "created" | "modified" | "changed":
                return datetime.fromtimestamp(int(getattr(node, name)), UTC).isoformat()
            case "title" if node.type == FOLDER:
                return self.value(node, f"title_{self._language}") or self.value(node, "title_de")
            case "title_de" | "title_fr" | "title_en" if node.type == FOLDER:
                title = node.title if name == "title_de" else node.fields.get(name)
                return title and f"{node.reference.removeprefix('FD ')}. {title}"
            case "title" | "trashed" | "sequence_number" | "touched":
                return getattr(node, name)
            case "filename":
                return node.file and node.file.name
            case "filesize":
                return len(node.file.data) if node.file else 0
            case "bumblebee_checksum":
                return node.file and hashlib.sha256(node.file.data).hexdigest()
            case "responsible_fullname":
                return self._directory.label(node.fields.get("responsible"))
            case "public_trial" if node.type in (DOSSIER, DOCUMENT, MAIL):
                return node.fields.get(name, "unchecked")
            case "document_version_count" if node.type == DOCUMENT:
                return node.fields.get(name, 1)
            case "description" | "checked_out":
                return node.fields.get(name, "")
        return getattr(node, _ATTRIBUTES[name]) if name in _ATTRIBUTES else node.fields.get(name)

    def _paths(self, filters: list[str], prefix: str) -> set[str]:
        return {text[len(prefix) :].replace(self._root, "") for text in filters if text.startswith(prefix)}

    def _solr_phrase(self, phrase: str) -> Test:
        """A word that the analyzer splits, such as "1.1.", makes a phrase miss if more words follow it."""
        if any(re.search(r"\w\W+\w", word) for word in phrase.split()[:-1]):
            return lambda node: False
        return self._mentions(phrase)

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
    if "] OR " in text:
        either = [_solr_test(each) for each in text.split(" OR ")]
        return lambda node: any(test(node) for test in either)
    if text in ("trashed:false", "trashed:true"):
        return lambda node: node.trashed == (text == "trashed:true")
    if after := re.fullmatch(r"UID:\{(\w+) TO \*\]", text):
        last = after[1]
        return lambda node: node.uid > last
    if since := re.fullmatch(r"(created|modified|changed):\[(\S+Z) TO \*\]", text):
        return _with_column(since[1], _between(since[1], _seconds(since[2]), None))
    if before := re.fullmatch(r"(created|modified):\[\* TO (\S+Z)\}", text):
        return _with_column(before[1], _between(before[1], None, _seconds(before[2])))
    if day := re.fullmatch(r"touched:\[(\S+)T00:00:00Z TO \*\]", text):
        first = day[1]
        return lambda node: node.touched >= first
    if bound := re.fullmatch(r'checked_out:\["(.+)" TO \*\]', text):
        least = bound[1]
        return lambda node: (node.fields.get("checked_out") or "") >= least
    term = r'"(?:[^"\\]|\\.)*"|[\w.-]+'
    terms = re.fullmatch(rf"(\w+):\(((?:{term})(?: OR (?:{term}))*)\)", text)
    if not terms or terms[1] not in (*_ATTRIBUTES, *_FIELDS):
        raise errors.raised(
            500, "InternalError", f"org.apache.solr.search.SyntaxError: Cannot parse {text!r}"
        )
    values = [re.sub(r'^"|"$|\\(.)', r"\1", value) for value in re.findall(term, terms[2]) if value != "OR"]
    return _one_of(terms[1], values)


def _one_of(index: str, values: Iterable[str]) -> Test:
    wanted = set(values)
    if index in _FIELDS:
        return lambda node: node.fields.get(_FIELDS[index]) in wanted
    get = attrgetter(_ATTRIBUTES[index])
    return lambda node: get(node) in wanted


def _with_column(name: str, test: Test) -> Test:
    return lambda node: test(node) and name not in node.not_in_solr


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
