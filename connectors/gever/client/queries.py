"""One query, in the words of `@solrsearch` and of `@search`."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from typing import cast
from urllib.parse import unquote, urlsplit

from connectors.gever.client.kinds import DOCUMENT, DOSSIER, Kind, Role
from connectors.gever.client.replies import Item
from connectors.gever.client.site import SWISS_TIME, Site, moment

_DOSSIER_MARKER = "opengever.dossier.behaviors.dossier.IDossierMarker"
# Asked for anything but a column, the catalog loads every object and may give a method's result.
_NOT_IN_CATALOG = {"bumblebee_checksum", "progress", "touched", "document_version_count", "approval_state"}
# Solr gives labels and the catalog tokens, each of which would stay in Fibery as one more option.
_LABELLED_BY_SOLR = {"task_type", "public_trial", "archival_value"}
_INDEXES = {"keywords": "Subject", "creator": "Creator"}
# A document that is not checked out has an empty text, and every user id sorts after this.
_LEAST_USER_ID = "!"
_MAX_WORDS = 30


@dataclass(frozen=True)
class Query:
    """Conditions that must all hold. Times are whole minutes, which is all that the catalog knows."""

    kinds: Collection[Kind]
    within: Sequence[str] = ()
    """Paths of containers: they themselves and everything below them."""
    at: Sequence[str] = ()
    """Paths of objects. The catalog also gives others whose last segment is the same."""
    uids: Sequence[str] = ()
    until_uid: str = ""
    """The highest UID. Only the catalog can do this."""
    states: Sequence[str] = ()
    actors: Mapping[Role, Sequence[str]] = field(default_factory=dict)
    """Actor ids by role. Only Solr can do this."""
    id: str = ""
    reference: str = ""
    words: str = ""
    """Words of the title. Gives other objects too."""
    modified_since: datetime | None = None
    changed_since: datetime | None = None
    """With `modified_since`, either is enough. Only Solr can take both."""
    created_since: datetime | None = None
    created_before: datetime | None = None
    checked_out: bool = False
    approval_states: Sequence[str] = ()
    """Only Solr can do this."""
    touched_since: date | None = None
    """Only Solr can do this."""
    trashed_too: bool = False
    """Only Solr can do this."""


def for_solr(query: Query, root: str, columns: Sequence[str], after: str, size: int) -> dict[str, object]:
    """The body of a `@solrsearch` for the page that follows the UID `after`."""
    # Unless a filter starts with "portal_type:", GEVER adds one of its own.
    types = f"portal_type:({' OR '.join(_portal_types(query))})"
    filters = [f"{types} OR object_provides:{_DOSSIER_MARKER}" if DOSSIER in query.kinds else types]
    filters += [f"@id_parent:{root}{unquote(path)}" for path in query.within]
    filters += [f"@id:{root}{unquote(path)}" for path in query.at]
    for index, values in (
        ("UID", query.uids),
        ("review_state", query.states),
        ("id", [query.id]),
        ("reference", [query.reference]),
        ("approval_state", query.approval_states),
        *((_INDEXES.get(role, role), ids) for role, ids in query.actors.items()),
    ):
        if any(values):
            filters.append(f"{index}:({' OR '.join(map(_quoted, values))})")
    ranges = {index: f"{index}:[{since} TO *]" for index, since in _earliest(query).items()}
    filters += filter(None, [ranges.pop("created", ""), " OR ".join(ranges.values())])
    if query.touched_since:
        filters.append(f"touched:[{query.touched_since}T00:00:00Z TO *]")
    if query.checked_out:
        filters.append(f'checked_out:["{_LEAST_USER_ID}" TO *]')
    if query.created_before:
        filters.append(f"created:[* TO {_utc(query.created_before)}}}")
    if not query.trashed_too:
        filters.append("trashed:false")
    if after:
        filters.append(f"UID:{{{after} TO *]")
    body: dict[str, object] = {"fq": filters, "fl": ",".join(columns), "sort": "UID asc", "b_size": size}
    # One phrase would miss a title in which a word that Solr splits, such as "1.1.", has more after it.
    if words := [word for word in query.words.split() if re.search(r"\w", word)]:
        body["q"] = " ".join(map(_quoted, words[:_MAX_WORDS]))
    return body


def for_catalog(query: Query, site: Site, columns: Sequence[str], after: str, size: int) -> dict[str, object]:
    """The parameters of a `@search` for the page that follows the UID `after`."""
    left_out = _NOT_IN_CATALOG | _LABELLED_BY_SOLR if site.stands_in_for_solr else _NOT_IN_CATALOG
    columns = [_INDEXES.get(name, name) for name in columns if name not in left_out and name[0] != "@"]
    prefix = urlsplit(site.root).path
    # Beside Solr, the catalog must find the same dossiers: those of a customer's own types too.
    any_dossier = set(query.kinds) == {DOSSIER} and site.stands_in_for_solr
    params: dict[str, object] = {
        **({"object_provides": _DOSSIER_MARKER} if any_dossier else {"portal_type": _portal_types(query)}),
        "metadata_fields": columns
        + (["getObjSize"] if DOCUMENT in query.kinds and not site.is_gever else []),
        "sort_on": "UID",
        "b_size": size,
        # Paths start at the site behind a virtual host, else at the server. The wrong one finds nothing.
        "path.query": sorted({unquote(start + path) for path in query.within for start in ("", prefix)}),
        "getId": [unquote(path.rpartition("/")[2]) for path in query.at] or query.id,
        "UID": list(query.uids),
        "review_state": list(query.states),
        "reference": query.reference,
        "Title": query.words and '"{}"'.format(" ".join(re.findall(r"\w+", query.words))),
    }
    for index, since in _earliest(query).items():
        params |= {f"{index}.query": since, f"{index}.range": "min"}
    if query.created_before and not query.created_since:
        last_minute = query.created_before - timedelta(minutes=1)
        params |= {"created.query": _utc(last_minute), "created.range": "max"}
    if query.checked_out:
        params |= {"checked_out.query": _LEAST_USER_ID, "checked_out.range": "min"}
    # Bounds are inclusive, and a UID with "0" added is the first one after it.
    if query.until_uid:
        params |= {"UID.query": [after + "0", query.until_uid], "UID.range": "min:max"}
    elif after:
        params |= {"UID.query": after + "0", "UID.range": "min"}
    return {name: value for name, value in params.items() if value}


def in_solr_terms(item: Item) -> None:
    """Give a hit of the catalog the columns that Solr would."""
    columns = cast(dict[str, object], item)
    for name, index in _INDEXES.items():
        if index in columns:
            columns[name] = columns.pop(index)
    for name in ("start", "end"):
        # Plone can keep a day as the time at which it began.
        if isinstance(day := columns.get(name), str) and "T" in day and (began := moment(day)):
            columns[name] = began.astimezone(SWISS_TIME).date().isoformat()


def _earliest(query: Query) -> dict[str, str]:
    times = {"modified": query.modified_since, "changed": query.changed_since, "created": query.created_since}
    return {index: _utc(since) for index, since in times.items() if since}


def _portal_types(query: Query) -> list[str]:
    return sorted(portal_type for kind in query.kinds for portal_type in kind.portal_types)


def _quoted(text: str) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'


def _utc(when: datetime) -> str:
    return when.astimezone(UTC).replace(tzinfo=None).isoformat(timespec="seconds") + "Z"
