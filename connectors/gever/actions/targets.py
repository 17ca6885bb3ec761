"""Finds the object or user that an action's argument names.

An argument only ever becomes a search term. Requests go to the path that the search gives.
"""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import replace
from urllib.parse import quote, unquote, urlsplit

from connectors import InvalidRequest
from connectors.gever.client.directory import list_users
from connectors.gever.client.kinds import DOCUMENT, DOSSIER, FOLDER, Kind, kind_of
from connectors.gever.client.queries import Query
from connectors.gever.client.replies import Item, User
from connectors.gever.client.search import BASIC, PAGE_SIZE, UID, count, find, in_catalog_parts, locate
from connectors.gever.client.site import Site
from connectors.gever.filters import TITLES, titles_of
from schema import Candidate, NoMatch, choose, parse_row_id

HOW_TO_NAME = "its URL, path, reference number, title, UID or row id"

_COLUMNS = (*BASIC, *TITLES)
_MAX_CANDIDATES = 5 * PAGE_SIZE
_VIEW = re.compile(r"/(?:@[^/]*(?:/.*)?|view|edit|tabbed_view)$")
_SEGMENTS = re.compile(r"(?:/\w[\w.~-]*)+")
_FOLDER_NUMBER = re.compile(r"^[\d.]+ ")


async def find_object(site: Site, text: str, kinds: Sequence[Kind]) -> Item:
    """The one object of these kinds that the text names."""
    if hits := await _by_address(site, text, kinds):
        return hits[0]
    noun = " or ".join(kind.name for kind in kinds) if len(kinds) < 4 else "object"
    hint = f"An object that this account can see is found by {HOW_TO_NAME}."
    return choose(text, await _by_name(site, text, kinds), noun, hint=hint)


async def find_user(site: Site, text: str | None) -> str:
    """An active user's id, as GEVER's forms offer no other. With no text, the account's own."""
    if text is None:
        return site.user
    key = parse_row_id(text)
    name = key[0] if key else unquote(re.sub(r"^https?://.*/@(?:ogds-)?users/", "", text))
    if not site.is_gever:
        return name
    users = await list_users(site, {"search": unicodedata.normalize("NFC", name)})
    userid = _choose_user(name, users.values(), is_id=bool(key) or name in users)
    if not users[userid].get("active"):
        raise InvalidRequest(f"The user {userid} is inactive in GEVER. Choose someone else.")
    return userid


def _choose_user(name: str, users: Collection[User], is_id: bool) -> str:
    hint = "Give a user id, user name, email address or full name."
    if is_id:
        return choose(name, [replace(_user(user), names=()) for user in users], "user", hint=hint, exact=True)
    try:
        # Someone who has left may share a name or an address with their own newer account.
        return choose(name, [_user(user) for user in users if user.get("active")], "user", hint=hint)
    except NoMatch:
        return choose(name, map(_user, users), "user", hint=hint)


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
    """Whether the text is meant as a web address."""
    return text.lower().startswith(("http://", "https://"))


async def _by_address(site: Site, text: str, kinds: Sequence[Kind]) -> list[Item]:
    key = parse_row_id(text)
    uid = key[0] if key else text
    if UID.fullmatch(uid) and (hits := await locate(site, Query(kinds, uids=[uid]), _COLUMNS)):
        return hits
    if is_url(text):
        paths = [path_on(site, text)]
    elif "/" in text:
        path = "/" + text.strip("/")
        paths = [path, path.removeprefix(urlsplit(site.root).path)]
    else:
        return []
    for given in dict.fromkeys(paths):
        is_path = _SEGMENTS.fullmatch(path := _VIEW.sub("", given))
        if is_path and (hits := await locate(site, Query(kinds, at=[quote(path)]), _COLUMNS)):
            return hits
    return []


async def _by_name(site: Site, text: str, kinds: Sequence[Kind]) -> list[Candidate[Item]]:
    if is_url(text) or parse_row_id(text) or not re.search(r"\w", text) or len(text) > 500:
        return []
    text = " ".join(unicodedata.normalize("NFC", text).split())
    # A folder's number is part of its title, but not of every index.
    words = _FOLDER_NUMBER.sub("", text) if FOLDER in kinds else text
    queries = [Query(kinds, words=words if re.search(r"\w", words) else text)]
    if " " not in text:
        queries.append(Query(kinds, id=text))
    if site.is_gever and re.search(r"\d", text):
        queries.append(Query(kinds, reference=text))
    hits: dict[str, Item] = {}
    for query in queries:
        hits |= await _matches(site, query, text)
        # While it is rebuilt, Solr may lack the object, or have only one of two with the same title.
        for part in in_catalog_parts(query) if site.solr else ():
            hits |= await _matches(site.catalog, part, text)
    return [_object(hit) for hit in hits.values()]


async def _matches(site: Site, query: Query, text: str) -> dict[str, Item]:
    if (total := await count(site, query)) > _MAX_CANDIDATES:
        raise InvalidRequest(f'"{text}" occurs too often in GEVER to tell what is meant. Give its URL.')
    return {hit["UID"]: hit for hit in await find(site, query, _COLUMNS)} if total else {}


def _object(item: Item) -> Candidate[Item]:
    titles = list(filter(None, titles_of(item).values()))
    if kind_of(item) is FOLDER:
        titles += [_FOLDER_NUMBER.sub("", title) for title in titles]
    # Tasks and proposals carry their dossier's reference number.
    reference = item.get("reference") if kind_of(item) in (FOLDER, DOSSIER, DOCUMENT) else None
    names = [*titles, reference, item["path"].rpartition("/")[2]]
    return Candidate(item, f"{item['path']} ({item.get('title')})", names=names)


def _user(user: User) -> Candidate[str]:
    names = [user.get("username"), user.get("email"), user.get("email2"), user.get("title")]
    names.append(f"{user.get('firstname')} {user.get('lastname')}")
    return Candidate(
        user["userid"], f"{user['userid']} ({user.get('title')})", ids=[user["userid"]], names=names
    )
