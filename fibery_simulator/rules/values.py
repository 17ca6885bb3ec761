"""The kinds of field that Fibery has, and the values that each takes."""

import re
from collections.abc import Callable
from datetime import datetime
from typing import Any

from fibery_simulator.errors import Severity
from fibery_simulator.replies import SchemaField
from fibery_simulator.rules.shapes import is_key, is_number
from fibery_simulator.wire import parse_json

Fault = tuple[Severity, str] | None
Check = Callable[[Any], Fault]
"""Takes a value other than null, which every field accepts."""

_BOOLEANS = {"true", "yes", "on", "1", "checked", "false", "no", "off", "0", ""}
_DECIMAL = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def parse_time(value: Any) -> datetime | None:
    try:
        return datetime.fromisoformat(value)
    except (TypeError, ValueError):
        return None


def _text(value: Any) -> Fault:
    if isinstance(value, str):
        return None
    return "error" if isinstance(value, list | dict) else "advice", "Send a string."


def _matching(pattern: str, message: str) -> Check:
    matches = re.compile(pattern, re.IGNORECASE | re.DOTALL).fullmatch
    return lambda value: _text(value) or (None if not value or matches(value) else ("advice", message))


def _list_of(check: Check) -> Check:
    def check_list(value: Any) -> Fault:
        if not isinstance(value, list):
            return "advice" if isinstance(value, str) else "error", "Send a list of strings."
        return next(filter(None, map(check, value)), None)

    return check_list


def _key(value: Any) -> Fault:
    return None if value == "" or is_key(value) else ("error", "Send a string or a number as the key.")


def _keys(value: Any) -> Fault:
    return _list_of(_key)(value) if isinstance(value, list) else _key(value)


def _boolean(value: Any) -> Fault:
    if isinstance(value, str | int) and str(value).lower() in _BOOLEANS:
        return None
    return "error", "Send true or false."


def _number(value: Any) -> Fault:
    if is_number(value):
        return None
    if isinstance(value, str) and (not value or _DECIMAL.fullmatch(value)):
        return "advice", "Send a JSON number or null, not a string."
    return "error", "Send a number."


def _integer(value: Any) -> Fault:
    return _number(value) or (("error", "Send a whole number.") if value % 1 else None)


def _dated(pattern: str, example: str) -> Check:
    matches = re.compile(pattern).fullmatch

    def check_date(value: Any) -> Fault:
        if is_number(value):
            return "advice", f"A number counts as milliseconds since 1970. The documented form is {example}."
        if value != "" and parse_time(value) is None:
            return "error", f"Send a date like {example}."
        return None if matches(value) else ("advice", f"The documented form is {example}, or null for none.")

    return check_date


def _range(value: Any) -> Fault:
    ends = parse_json(value.encode(errors="replace")) if isinstance(value, str) else None
    if value == "" or (
        isinstance(ends, dict)
        and all(end in ends and (ends[end] is None or parse_time(ends[end])) for end in ("start", "end"))
    ):
        return None
    return "error", 'Send a string that holds JSON with the dates "start" and "end".'


def _names(value: Any) -> Fault:
    return _list_of(_text)(value) if isinstance(value, list) else _text(value)


def _file(value: Any) -> Fault:
    if isinstance(value, str) and (not value or re.match(r"(?i)https?://|app://resource\b", value)):
        return None
    return "error", "Send an http(s) or app://resource address."


_url = _matching(r"[a-z][a-z0-9+.-]*:\S.*", "Send an absolute URL.")

KINDS: dict[tuple[str, str | None], Check] = {
    ("id", None): _key,
    ("text", None): _text,
    **{("text", name): _text for name in ("title", "md", "html", "icon", "location")},
    ("text", "single-select"): _text,
    ("text", "workflow"): _text,
    ("text", "multi-select"): _names,
    ("text", "url"): _url,
    ("text", "avatar"): _url,
    ("text", "email"): _matching(r"[^@\s]+@[^@\s]+", "Send an email address."),
    ("text", "boolean"): _boolean,
    ("text", "date-range"): _range,
    ("text", "date-time-range"): _range,
    **{("text", name): _file for name in ("file", "files")},
    ("number", None): _number,
    ("number", "integer"): _integer,
    ("date", None): _dated(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", "2025-03-04T05:06:07.000Z"),
    ("date", "day"): _dated(r"\d{4}-\d\d-\d\d", "2025-03-04"),
    ("array[text]", None): _list_of(_text),
    ("array[text]", "multi-select"): _list_of(_text),
    **{("array[text]", name): _list_of(_file) for name in ("file", "files")},
}
"""By `type` and `subType`."""


def check_for(field: SchemaField) -> Check:
    """The check for a field of a schema. A kind that is not known takes anything."""
    if relation := field.get("relation"):
        return _keys if relation["cardinality"] == "many-to-many" or field["type"] == "array[text]" else _key
    check = KINDS.get((field["type"], field.get("subType")), lambda value: None)
    if not field.get("options"):
        return check
    names = {option["name"] for option in field["options"]}

    def check_option(value: Any) -> Fault:
        if fault := check(value):
            return fault
        if isinstance(value, str):
            many = field.get("subType") == "multi-select"
            value = [name.strip() for name in value.split(",")] if many else [value]
        if isinstance(value, list) and any(name and str(name) not in names for name in value):
            return "advice", "Send one of the options that the schema declares."
        return None

    return check_option
