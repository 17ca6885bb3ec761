"""Actions on webactions. Each is checked against GEVER's rules before it is sent."""

import base64
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import parse_qs, quote

from connectors import InvalidRequest
from connectors.gever.actions.inputs import LineInput, given
from connectors.gever.actions.targets import is_url, path_on
from connectors.gever.client import Client
from connectors.gever.client.replies import Webaction
from connectors.gever.client.site import open_site
from connectors.gever.client.webactions import DISPLAYS, MODES, PATH, SCOPES, path_of, require_webactions
from schema import (
    Candidate,
    ChoiceInput,
    FlagInput,
    Input,
    IntegerInput,
    ListInput,
    TextInput,
    action,
    choose,
    parse_row_id,
    row_id,
)

_TYPES = {
    "opengever.dossier.businesscasedossier": "dossier",
    "opengever.document.document": "document",
    "ftw.mail.mail": "mail",
    "opengever.contact.contact": "contact",
    "opengever.repository.repositoryfolder": "repository folder",
    "opengever.repository.repositoryroot": "repository root",
}
_PERMISSIONS = {name: name for name in ("edit", "trash", "untrash", "manage-security")} | {
    f"add:{portal_type}": f"add:{label}" for portal_type, label in _TYPES.items()
}
_DEFAULTS: dict[str, object] = {"display": "actions-menu", "mode": "blank", "order": 50, "scope": "global"}
_ICONS = ("icon_name", "icon_data")
_EMPTY: dict[str, Mapping[str, object]] = {
    "icon": dict.fromkeys(_ICONS),
    "types": {"types": []},
    "groups": {"groups": []},
    "permissions": {"permissions": []},
    "comment": {"comment": None},
}


class TargetUrlInput(Input):
    """An address that GEVER can render as a link."""

    def parse(self, value: Any) -> str:
        url = quote(super().parse(value), safe="%/:?#[]@!$&'()*+,;={}", errors="replace")
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9+.-]*:.+", url):
            raise ValueError("is not a whole address. Write it like https://example.org/open?id={uid}")
        if re.search(r"[{}]", re.sub(r"\{(uid|path|intid)\}", "", url)):
            raise ValueError("may hold braces only as {uid}, {path} or {intid}. Write others as %7B and %7D")
        if {"context", "orgunit"} & parse_qs(url.partition("#")[0].partition("?")[2]).keys():
            raise ValueError("must not have the parameters context and orgunit, which GEVER adds itself")
        return url


class OrderInput(IntegerInput):
    """A place in the menu."""

    def parse(self, value: Any) -> int:
        order: int = super().parse(value)
        if not 0 <= order <= 100:
            raise ValueError("must be from 0 to 100")
        return order


class IconNameInput(Input):
    """A CSS class, which GEVER puts into its pages."""

    def parse(self, value: Any) -> str:
        name: str = super().parse(value)
        if not re.fullmatch(r"[A-Za-z0-9 _-]+", name):
            raise ValueError("must be a Font Awesome class, such as fa-folder")
        return name


class IconDataInput(Input):
    """A picture as a data URI."""

    def parse(self, value: Any) -> str:
        uri = "".join(super().parse(value).split())
        head, _, data = uri.partition(",")
        try:
            if re.fullmatch(r"data:[\w.+-]+/[\w.+;=-]+;base64", head) and base64.b64decode(
                data, validate=True
            ):
                return uri
        except ValueError:
            pass
        raise ValueError("must be a data URI in Base64, such as data:image/png;base64,iVBORw0...")


_TITLE = LineInput("title", "Title", "The text of the menu entry or button")
_TARGET_URL = TargetUrlInput("target_url", "Target URL", "What it opens. May hold {uid}, {path} and {intid}")
_OPTIONS = [
    replace(entry, optional=True)
    for entry in (
        ChoiceInput("display", "Display", f"Where it shows: {', '.join(DISPLAYS)}", choices=DISPLAYS),
        ChoiceInput("mode", "Mode", "self opens it in the same tab, blank in a new one", choices=MODES),
        OrderInput("order", "Order", "From 0 (first) to 100 (last)"),
        ChoiceInput("scope", "Scope", "global, or context for where it is switched on", choices=SCOPES),
        LineInput("unique_name", "Unique name", "A name of your own, which prevents a second copy"),
        FlagInput("enabled", "Enabled", "yes or no"),
        IconNameInput(
            "icon_name", "Icon name", "Such as fa-folder. Title buttons and the add menu need an icon"
        ),
        IconDataInput("icon_data", "Icon data", "A data URI in Base64, in place of an icon name"),
        ListInput("types", "Content types", f"Only for these: {', '.join(_TYPES.values())}", choices=_TYPES),
        ListInput("groups", "Groups", "Only for members of these groups: ids, split by commas or lines"),
        ListInput(
            "permissions",
            "Permissions",
            "Only for users with one of these: edit, trash, untrash, manage-security, add:<content type>",
            choices=_PERMISSIONS,
        ),
        LineInput("comment", "Comment", "A note for administrators"),
    )
]
_WEBACTION = TextInput("webaction", "Webaction", "Its id, unique name, title, URL or row id")


@action(
    "gever_create_webaction",
    "Create webaction",
    "Add a link to GEVER's menus. By default it shows in the actions menu and opens in a new tab.",
    _TITLE,
    _TARGET_URL,
    *_OPTIONS,
)
async def create_webaction(client: Client, **fields: object) -> None:
    webaction = _DEFAULTS | _given(fields)
    _check_icon(webaction)
    await open_site(client)
    await require_webactions(client)
    await client.write("POST", PATH, webaction, "create the webaction")


@action(
    "gever_update_webaction",
    "Update webaction",
    "Change a webaction. What is left empty stays as it is.",
    _WEBACTION,
    replace(_TITLE, optional=True),
    replace(_TARGET_URL, optional=True),
    *_OPTIONS,
    ListInput(
        "clear", "Clear", f"What to empty: {', '.join(_EMPTY)}", choices={n: n for n in _EMPTY}, optional=True
    ),
)
async def update_webaction(client: Client, webaction: str, clear: list[str] | None, **fields: object) -> None:
    changes = _given(fields)
    emptied = {name: value for word in clear or () for name, value in _EMPTY[word].items()}
    if both := emptied.keys() & changes.keys():
        raise InvalidRequest(f"{', '.join(sorted(both))} is both given and cleared. Leave one of them out.")
    if not changes and not emptied:
        raise InvalidRequest("Nothing is to be changed. Fill in at least one more argument.")
    stored = await _find(client, webaction)
    if changes.keys() & _ICONS:
        emptied |= _EMPTY["icon"]
    changes = {name: value for name, value in emptied.items() if stored.get(name)} | changes
    # GEVER takes a webaction's own name for a duplicate.
    if changes.get("unique_name") == stored.get("unique_name"):
        changes.pop("unique_name", None)
    _check_icon({**stored, **changes})
    if changes:
        await client.write("PATCH", path_of(stored), changes, "update the webaction")


@action("gever_delete_webaction", "Delete webaction", "Remove a webaction from GEVER.", _WEBACTION)
async def delete_webaction(client: Client, webaction: str) -> None:
    stored = await _find(client, webaction, exact=True)
    await client.write("DELETE", path_of(stored), None, "delete the webaction")


def _given(fields: dict[str, object]) -> dict[str, object]:
    values = given(**fields)
    if isinstance(groups := values.get("groups"), list):
        values["groups"] = [(parse_row_id(group) or [group])[0] for group in groups]
    return values


def _check_icon(webaction: Mapping[str, object]) -> None:
    icons, display = sum(bool(webaction.get(name)) for name in _ICONS), webaction["display"]
    if icons > 1:
        raise InvalidRequest("A webaction takes one icon. Give Icon name or Icon data, not both.")
    if icons and display in ("actions-menu", "user-menu"):
        raise InvalidRequest(f"The display {display} allows no icon. Leave it out or clear it.")
    if not icons and display in ("title-buttons", "add-menu"):
        raise InvalidRequest(f"The display {display} needs an icon. Give Icon name or Icon data.")


async def _find(client: Client, text: str, exact: bool = False) -> Webaction:
    site = await open_site(client)
    candidates = [
        Candidate(
            each,
            f"{row_id(each['action_id'])} ({each['title']})",
            ids=[row_id(each["action_id"]), path_of(each)],
            names=[str(each["action_id"]), each.get("unique_name"), each["title"]],
        )
        for each in await require_webactions(client)
    ]
    return choose(path_on(site, text) if is_url(text) else text, candidates, "webaction", exact=exact)
