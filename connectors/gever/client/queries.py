"""One query, in the words of `@solrsearch` and of `@search`."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import unquote, urlsplit

from connectors.gever.client.kinds import DOCUMENT, DOSSIER, Kind

_ANY_DOSSIER = "object_provides:opengever.dossier.behaviors.dossier.IDossierMarker"
# Asked for anything but a column, the catalog loads every object and may give a method's result.
_NOT_IN_CATALOG = {"start", "end", "keywords", "bumblebee_checksum"}


@dataclass(frozen=True)
class Query:
    """Conditions that must all hold. Times are whole minutes, which is all that the catalog knows."""

    kinds: Collection[Kind]
    within: Sequence[str] = ()
    """Paths of containers: they themselves and everything below them."""
    at: Sequence[str] = ()
    """Paths of objects. The catalog also gives others whose last segment is the same."""
    uids: Sequence[str] = ()
    states: Sequence[str] = ()
    actors: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """User ids by role, such as "issuer". Only Solr can do this."""
    id: str = ""
    reference: str = ""
    phrase: str = ""
    """Words of the title. Gives other objects too."""
    modified_since: datetime | None = None
    created_since: datetime | None = None
    created_before: datetime | None = None
    trashed_too: bool = False
    """Only Solr can do this."""


def for_solr(query: Query, root: str, columns: Sequence[str], after: str, size: int) -> dict[str, Any]:
    # Unless a filter starts with "portal_type:", GEVER adds one of its own.
    types = f"portal_type:({' OR '.join(_portal_types(query))})"
    filters = [f"{types} OR {_ANY_DOSSIER}" if DOSSIER in query.kinds else types]
    filters += [f"@id_parent:{root}{unquote(path)}" for path in query.within]
    filters += [f"@id:{root}{unquote(path)}" for path in query.at]
    for index, values in (
        ("UID", query.uids),
        ("review_state", query.states),
        ("id", [query.id]),
        ("reference", [query.reference]),
        *query.actors.items(),
    ):
        if any(values):
            filters.append(f"{index}:({' OR '.join(map(_quoted, values))})")
    if query.modified_since:
        filters.append(f"modified:[{_utc(query.modified_since)} TO *]")
    if query.created_since:
        filters.append(f"created:[{_utc(query.created_since)} TO *]")
    if query.created_before:
        filters.append(f"created:[* TO {_utc(query.created_before)}}}")
    if not query.trashed_too:
        filters.append("trashed:false")
    if after:
        filters.append(f"UID:{{{after} TO *]")
    body = {"fq": filters, "fl": ",".join(columns), "sort": "UID asc", "b_size": size}
    return body | ({"q": _quoted(query.phrase)} if query.phrase else {})


def for_catalog(query: Query, root: str, columns: Sequence[str], after: str, size: int) -> dict[str, Any]:
    columns = [column for column in columns if column not in _NOT_IN_CATALOG and column[0] != "@"]
    prefix = urlsplit(root).path
    params: dict[str, Any] = {
        "portal_type": _portal_types(query),
        "metadata_fields": columns + (["getObjSize"] if DOCUMENT in query.kinds else []),
        "sort_on": "UID",
        "b_size": size,
        # Paths start at the site behind a virtual host, else at the server. The wrong one finds nothing.
        "path.query": sorted({unquote(start + path) for path in query.within for start in ("", prefix)}),
        "getId": [unquote(path.rpartition("/")[2]) for path in query.at] or query.id,
        "UID": list(query.uids),
        "review_state": list(query.states),
        "reference": query.reference,
        "Title": query.phrase and '"{}"'.format(" ".join(re.findall(r"\w+", query.phrase))),
    }
    if query.modified_since:
        params |= {"modified.query": _utc(query.modified_since), "modified.range": "min"}
    if query.created_since:
        params |= {"created.query": _utc(query.created_since), "created.range": "min"}
    elif query.created_before:
        last_minute = query.created_before - timedelta(minutes=1)
        params |= {"created.query": _utc(last_minute), "created.range": "max"}
    if after:
        # The bound is inclusive, and this is the first text after it.
        params |= {"UID.query": after + "0", "UID.range": "min"}
    return {name: value for name, value in params.items() if value}


def _portal_types(query: Query) -> list[str]:
    return sorted(portal_type for kind in query.kinds for portal_type in kind.portal_types)


def _quoted(text: str) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'


def _utc(moment: datetime) -> str:
    return moment.astimezone(UTC).replace(tzinfo=None).isoformat(timespec="seconds") + "Z"
