"""`@webactions`."""

from collections.abc import Callable, Mapping
from datetime import datetime
from itertools import count
from typing import Any

from sandbox.gever import errors
from sandbox.gever.content import CONTACT, DOCUMENT, DOSSIER, FOLDER, MAIL, ROOT, SWISS_TIME

_TYPES = {DOSSIER, DOCUMENT, MAIL, CONTACT, FOLDER, ROOT}
_PERMISSIONS = {"edit", "trash", "untrash", "manage-security", *(f"add:{type}" for type in _TYPES)}
_ICONS_BY_DISPLAY = {
    "action-buttons": (0, 1),
    "actions-menu": (0,),
    "user-menu": (0,),
    "add-menu": (1,),
    "title-buttons": (1,),
}


def _is_line(value: Any) -> bool:
    return value is None or (isinstance(value, str) and "\n" not in value)


_REQUIRED: dict[str, Callable[[Any], object]] = {
    "title": lambda value: value and _is_line(value),
    "target_url": lambda value: value and value.isascii() and ":" in value and " " not in value,
    "display": lambda value: value in _ICONS_BY_DISPLAY,
    "mode": lambda value: value in ("self", "blank"),
    "order": lambda value: value in range(101),
    "scope": lambda value: value in ("global", "context"),
}
_OPTIONAL: dict[str, Callable[[Any], object]] = {
    "unique_name": _is_line,
    "comment": _is_line,
    "icon_name": _is_line,
    "icon_data": lambda value: value is None or value.startswith("data:"),
    "enabled": lambda value: isinstance(value, bool),
    "types": lambda value: isinstance(value, list) and _TYPES.issuperset(value),
    "groups": lambda value: isinstance(value, list),
    "permissions": lambda value: isinstance(value, list) and _PERMISSIONS.issuperset(value),
}


class Webactions:
    def __init__(self, now: Callable[[], float]) -> None:
        self.by_id: dict[int, dict[str, Any]] = {}
        self.allowed = True
        """Whether the account has the role WebActionManager."""
        self._now = now
        self._ids = count()

    def get(self, id: str) -> dict[str, Any]:
        if not id.isdecimal() or int(id) not in self.by_id:
            raise errors.not_found()
        return self.by_id[int(id)]

    def add(self, owner: str, given: Mapping[str, Any]) -> dict[str, Any]:
        self._check({}, given)
        id, now = next(self._ids), self._stamp()
        self.by_id[id] = {**given, "action_id": id, "owner": owner, "created": now, "modified": now}
        return self.by_id[id]

    def update(self, stored: dict[str, Any], given: Mapping[str, Any]) -> None:
        self._check(stored, given)
        stored.update(given, modified=self._stamp())

    def _stamp(self) -> str:
        local = datetime.fromtimestamp(int(self._now()), SWISS_TIME)
        return local.replace(tzinfo=None).isoformat()

    def _check(self, stored: Mapping[str, Any], given: Mapping[str, Any]) -> None:
        whole = {**stored, **given}
        for name in {*given, *_REQUIRED}:
            is_valid = _REQUIRED.get(name) or _OPTIONAL.get(name)
            if not is_valid or not is_valid(whole.get(name)):
                raise errors.raised(400, "BadRequest", f"[('{name}', ConstraintNotSatisfied())]")
        if (
            bool(whole.get("icon_name")) + bool(whole.get("icon_data"))
            not in _ICONS_BY_DISPLAY[whole["display"]]
        ):
            raise errors.raised(
                400, "BadRequest", "[(None, Invalid('Wrong icons for this display location.',))]"
            )
        # A webaction collides with itself too.
        taken = [other.get("unique_name") for other in self.by_id.values()]
        if (unique_name := given.get("unique_name")) and unique_name in taken:
            reason = f"An action with the unique_name u'{unique_name}' already exists"
            raise errors.raised(400, "BadRequest", f"[('unique_name', ActionAlreadyExists(\"{reason}\",))]")
