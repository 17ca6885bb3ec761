"""Field kinds. A field says what Fibery should create and how to get its value from a record."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from datetime import UTC, date, datetime
from types import NoneType
from typing import Any, ClassVar, Literal
from urllib.parse import quote, urlencode

from schema.text import text_to_markdown

Getter = str | Callable[[Any], Any]
"""A key of the record (which may lack it), or a function of the record."""

_EMAIL = re.compile(r"[^@\s,<>]+@[^@\s,<>]+\.[^@\s,<>]+")
_URL = re.compile(r"https?://[^\s/?#][^\r\n]*", re.IGNORECASE)
_NO_SCHEME = re.compile(r"(?://)?((?:[^\W_][\w-]*+\.)+[^\W\d_]{2,}(?::[0-9]{1,5})?(?:[/?#]\S*)?)")
_PLAIN_URLS = re.compile(r"(?:https?://[a-z0-9][!-~]*+\n)*+")
_FIBERY_TIMES = re.compile(r"(?:\d\d\d\d-\d\d-\d\dT(?!24)\d\d:\d\d:\d\d\.\d\d\dZ\n)*+", re.ASCII)
_MAX_EMAIL_LENGTH = 254


@dataclass(frozen=True)
class Field:
    """A field in Fibery, and where in a record its value is. A subclass converts the value."""

    id: str
    name: str
    get: Getter
    _: KW_ONLY
    description: str = ""

    type: ClassVar[str] = "text"
    subtype: ClassVar[str | None] = None
    ready: ClassVar[tuple[object, ...]] = ()
    """The classes of the values that need no conversion."""

    def convert(self, value: Any) -> Any:
        """Turn a value other than None into Fibery's form. ValueError or TypeError means nonsense."""
        raise NotImplementedError

    def convert_all(self, values: list[Any]) -> list[Any]:
        if self._all_ready(values):
            return values
        return [
            value if value is None or type(value) in self.ready else self.convert(value) for value in values
        ]

    def _all_ready(self, values: list[Any]) -> bool:
        """A short cut only: `convert` would give each of these back as it is."""
        return set(map(type, values)) <= {NoneType, *self.ready}

    def describe(self) -> dict[str, Any]:
        described = {"name": self.name, "type": self.type}
        if self.subtype:
            described["subType"] = self.subtype
        if self.description:
            described["description"] = self.description
        return described


class Text(Field):
    """Short text with no formatting."""

    ready: ClassVar[tuple[object, ...]] = (str,)

    def convert(self, value: Any) -> str:
        return _text(value)


class Markdown(Text):
    """Rich text, from Markdown."""

    subtype = "md"


class PlainText(Markdown):
    """Rich text, from plain text: every character and line break shows as written."""

    ready = ()

    def convert(self, value: Any) -> str:
        return text_to_markdown(_text(value))


class Url(Field):
    """A link. People type anything into such fields, so what is no web address is left empty."""

    subtype = "url"

    def convert(self, value: Any) -> str | None:
        return web_address(_text(value))

    def _all_ready(self, values: list[Any]) -> bool:
        return _all_match(_PLAIN_URLS, values)


class Email(Field):
    """An email address. Anything else is left empty."""

    subtype = "email"

    def convert(self, value: Any) -> str | None:
        return email_address(value)


class Checkbox(Field):
    """True or false, from a bool, 0 or 1."""

    subtype = "boolean"
    ready = (bool,)

    def convert(self, value: Any) -> bool:
        if value not in (0, 1):
            raise ValueError("not true or false")
        return bool(value)


@dataclass(frozen=True, kw_only=True)
class Number(Field):
    """A number with decimals and perhaps a unit. One that is not finite is left empty."""

    unit: str = ""
    precision: int = 2

    type = "number"
    ready = (int,)

    def convert(self, value: Any) -> float | None:
        number = float(value) if value != "" else math.nan
        return number if math.isfinite(number) else None

    def _all_ready(self, values: list[Any]) -> bool:
        numbers = set(map(type, values)) <= {NoneType, int, float}
        return numbers and all(map(math.isfinite, filter(None, values)))

    def describe(self) -> dict[str, Any]:
        style = {"format": "Number", "precision": self.precision} | ({"unit": self.unit} if self.unit else {})
        return super().describe() | {"format": style}


class Integer(Field):
    """A whole number."""

    type = "number"
    subtype = "integer"
    ready = (int,)

    def convert(self, value: Any) -> int | None:
        return int(value) if value != "" else None


class DateTime(Field):
    """Takes a datetime or ISO 8601 text. Both need a zone, since only the connector can know it."""

    type = "date"

    def convert(self, value: Any) -> str | None:
        if value == "":
            return None
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(value)
        if moment.tzinfo is None:
            raise ValueError("a time with no zone")
        return moment.astimezone(UTC).isoformat(timespec="milliseconds")[:-6] + "Z"

    def _all_ready(self, values: list[Any]) -> bool:
        return _all_match(_FIBERY_TIMES, values) and all(map(datetime.fromisoformat, filter(None, values)))


class Day(Field):
    """Takes a date or ISO 8601 text. A time of day is cut off, with no change of zone."""

    type = "date"
    subtype = "day"

    def convert(self, value: Any) -> str | None:
        return date.fromisoformat(str(value)[:10]).isoformat() if value != "" else None


@dataclass(frozen=True)
class Select(Field):
    """An open set: Fibery derives the options from the data. A value with no label stands as it is."""

    labels: Mapping[Any, str] = field(default_factory=dict)

    subtype = "single-select"

    def convert(self, value: Any) -> Any:
        return self.labels.get(value) or _text(value).strip() or None


class MultiSelect(Select):
    """Any number of options from an open set."""

    type = "array[text]"
    subtype = "multi-select"

    def convert(self, value: Any) -> list[str]:
        return distinct(super().convert, value)


@dataclass(frozen=True)
class State:
    """One state of a `Workflow`, and its stage on a board."""

    name: str
    stage: Literal["Not started", "Started", "Finished"]


@dataclass(frozen=True)
class Workflow(Field):
    """Maps the source's states, in board order. The first is Fibery's default.

    Fibery fixes the states at set-up, so one that the source gains later becomes "Other".
    """

    states: Mapping[Any, State]

    subtype = "workflow"
    other: ClassVar[State] = State("Other", "Started")

    def convert(self, value: Any) -> str:
        return self.states.get(value, self.other).name

    def describe(self) -> dict[str, Any]:
        states = dict.fromkeys([*self.states.values(), self.other])
        options: list[dict[str, Any]] = [
            {"name": state.name, "type": state.stage} | ({"final": True} if state.stage == "Finished" else {})
            for state in states
        ]
        options[0]["default"] = True
        return super().describe() | {"options": options}


class File(Field):
    """Takes the parameters for `Connector.download`. Fibery downloads again when they change."""

    subtype = "file"

    def convert(self, value: Any) -> str:
        return "app://resource?" + urlencode(value, quote_via=quote, errors="replace")


def web_address(text: str) -> str | None:
    """The text as an http or https address, or None. One with no scheme, such as example.org, gets https."""
    url = text.strip()
    if _URL.fullmatch(url):
        return url.replace(" ", "%20")
    bare = _NO_SCHEME.fullmatch(url)
    return f"https://{bare[1]}" if bare else None


def email_address(value: Any) -> str | None:
    address = _text(value).strip()
    return address if len(address) <= _MAX_EMAIL_LENGTH and _EMAIL.fullmatch(address) else None


def distinct(convert: Callable[[Any], str | None], values: Iterable[Any]) -> list[str]:
    """Sorted, so that the order in which a source lists things is never taken for a change."""
    if isinstance(values, str):
        raise TypeError("not a list")
    return sorted({text for value in values if value is not None and (text := convert(value))})


def _all_match(pattern: re.Pattern[str], values: list[Any]) -> bool:
    """One search over all values, a line each. A value with a line break of its own gives a line too many."""
    texts = [value for value in values if value is not None]
    if not set(map(type, texts)) <= {str}:
        return False
    lines = "\n".join([*texts, ""])
    return lines.count("\n") == len(texts) and pattern.fullmatch(lines) is not None


def _text(value: Any) -> str:
    if type(value) is str:
        return value
    if not isinstance(value, str | int | float):
        raise TypeError("not text")
    return str(value)
