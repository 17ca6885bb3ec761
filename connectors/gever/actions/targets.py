"""Finds the object or user that an action's argument names.

An argument only ever becomes a search term. Requests go to the path that the search gives.
"""

import re
from collections.abc import Sequence
from urllib.parse import quote, unquote, urlsplit

from connectors import InvalidRequest, NotFound
from connectors.gever.client.directory import list_users
from connectors.gever.client.kinds import DOCUMENT, DOSSIER, FOLDER, Kind, kind_of
from connectors.gever.client.queries import Query
from connectors.gever.client.search import BASIC, PAGE_SIZE, UID, Item, count, find
from connectors.gever.client.site import Site
from connectors.gever.filters import TITLES
from schema import parse_row_id

HOW_TO_NAME = "its URL, path, reference number, title, UID or row id"

_COLUMNS = (*BASIC, *TITLES)
_MAX_CANDIDATES = 5 * PAGE_SIZE
_MAX_NAMED = 10
_VIEW = re.compile(r"/(?:@[^/]*(?:/.*)?|view|edit|tabbed_view)$")
_SEGMENTS = re.compile(r"(?:/\w[\w.~-]*)+")


async def find_object(site: Site, text: str, kinds: Sequence[Kind]) -> Item:
    wanted = " or ".join(kind.name for kind in kinds) if len(kinds) < 4 else "object"
    hits = await _by_address(site, text, kinds) or await _by_name(site, text, kinds)
    if not hits:
        raise NotFound(f'This account finds no {wanted} "{text}" in GEVER. Give {HOW_TO_NAME}.')
    if len(hits) > 1:
        paths = ", ".join(sorted(hit["path"] for hit in hits)[:_MAX_NAMED])
        raise InvalidRequest(f'"{text}" fits {len(hits)} objects in GEVER. Give the path of one: {paths}')
    return hits[0]


async def find_user(site: Site, text: str | None) -> str:
    """A user's id. With no text, the account's own."""
    if text is None:
        return site.user
    key = parse_row_id(text)
    name = key[0] if key else unquote(re.sub(r"^https?://.*/@(?:ogds-)?users/", "", text))
    if not site.is_gever:
        return name
    users = await list_users(site, {"search": name})
    if name in users:
        return name
    hits = [userid for userid, user in users.items() if not key and _plain(name) in _names(user)]
    hits = [userid for userid in hits if users[userid].get("active")] or hits
    if not hits:
        raise NotFound(f'GEVER has no user "{text}". Give a user id, user name, email address or full name.')
    if len(hits) > 1:
        raise InvalidRequest(f'"{text}" fits several users. Give one of: {", ".join(hits[:_MAX_NAMED])}')
    return hits[0]


def path_on(site: Site, url: str) -> str:
    """What follows the site's own address in a URL."""
    try:
        given = urlsplit(url)
    except ValueError:
        given = urlsplit("")
    for root in map(urlsplit, (site.root, site.client.login.url)):
        if given.netloc.lower() == root.netloc.lower() and given.path.startswith(root.path + "/"):
            return unquote(given.path[len(root.path) :]).rstrip("/")
    raise InvalidRequest(f"The URL is not that of an object on this account's site, {site.client.login.url}")


def is_url(text: str) -> bool:
    return text.lower().startswith(("http://", "https://"))


async def _by_address(site: Site, text: str, kinds: Sequence[Kind]) -> list[Item]:
    key = parse_row_id(text)
    uid = key[0] if key else text
    if UID.fullmatch(uid) and (hits := await find(site, Query(kinds, uids=[uid]), _COLUMNS)):
        return hits
    if is_url(text):
        paths = {path_on(site, text)}
    elif "/" in text:
        path = "/" + text.strip("/")
        paths = {path, path.removeprefix(urlsplit(site.root).path)}
    else:
        return []
    paths = {quote(path) for given in paths if _SEGMENTS.fullmatch(path := _VIEW.sub("", given))}
    hits = await find(site, Query(kinds, at=sorted(paths)), _COLUMNS) if paths else []
    return [hit for hit in hits if hit["path"] in paths]


async def _by_name(site: Site, text: str, kinds: Sequence[Kind]) -> list[Item]:
    if is_url(text) or parse_row_id(text) or not re.search(r"\w", text) or len(text) > 500:
        return []
    text = " ".join(text.split())
    queries = [Query(kinds, phrase=text)]
    if " " not in text:
        queries.append(Query(kinds, id=text))
    if site.is_gever and re.search(r"\d", text):
        queries.append(Query(kinds, reference=text))
    hits = {}
    for query in queries:
        if (total := await count(site, query)) > _MAX_CANDIDATES:
            raise InvalidRequest(f'"{text}" occurs too often in GEVER to tell what is meant. Give its URL.')
        for hit in await find(site, query, _COLUMNS) if total else ():
            if _plain(text) in _spellings(hit):
                hits[hit["UID"]] = hit
    return list(hits.values())


def _spellings(item: Item) -> set[str]:
    titles = [item[name] for name in TITLES if item.get(name)]
    if kind_of(item) is FOLDER:
        titles += [re.sub(r"^[\d.]+ ", "", title) for title in titles]
    # Tasks and proposals carry their dossier's reference number.
    reference = item.get("reference") if kind_of(item) in (FOLDER, DOSSIER, DOCUMENT) else None
    return set(map(_plain, [*titles, reference or "", item["path"].rpartition("/")[2]]))


def _names(user: Item) -> set[str]:
    names = [user.get(name) or "" for name in ("userid", "username", "email", "email2", "title")]
    return set(map(_plain, [*names, f"{user.get('firstname')} {user.get('lastname')}"]))


def _plain(text: str) -> str:
    return " ".join(text.split()).casefold()
