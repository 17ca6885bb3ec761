"""Inputs: the fields of account forms, filters and actions, and how to read what people type there.

`parse` gives one clean value for every spelling of it. Its ValueError completes the sentence
"<title> ...", and never repeats the value, which may be a secret.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from datetime import tzinfo
from ipaddress import IPv6Address
from typing import Any, ClassVar
from urllib.parse import urlsplit

from schema.choosing import Candidate, ChoiceError, choose
from schema.dates import read_date
from schema.lists import read_list

_INVISIBLE = "\ufeff\u200b\u200e\u200f"
_FLAGS = dict.fromkeys(["true", "yes", "y", "on", "1", "checked"], True) | dict.fromkeys(
    ["false", "no", "n", "off", "0", "unchecked"], False
)
_SCHEME = re.compile(r"[a-z][a-z0-9+.-]*://|https?[:/]/", re.IGNORECASE)
"""Also a mistyped one, which would otherwise be taken for a host called https."""
_HOST = re.compile(r"[\w.-]+|[0-9a-f:.]+")


@dataclass(frozen=True)
class Input:
    """A field of an account form, a filter or an action. A subclass says how to parse it."""

    id: str
    title: str
    description: str
    _: KW_ONLY
    optional: bool = False
    secret: bool = False
    """Hidden in the form, and masked by value in every log and error."""
    secured: bool = True
    """Of a filter: only the account's owner may change it. Turn it off if the filter limits no access."""
    narrows: Sequence[str] = ()
    """Of a filter: the ids of the types that it gives fewer rows, for `sync` to suggest it."""

    widget: ClassVar[str] = "text"

    def read(self, value: Any) -> Any:
        """The clean value, or None for an optional input that is missing, null or blank."""
        blank = value is None or value == [] or (isinstance(value, str) and not trimmed(value))
        parsed = None if blank else self.parse(value)
        if parsed is None and not self.optional:
            raise ValueError("is required. Fill it in")
        return parsed

    def read_stored(self, value: Any) -> Any:
        """Like `read`, for a filter. Fibery stores its value, which must mean the same in every release."""
        return self.read(value)

    def parse(self, value: Any) -> Any:
        return trimmed(value)


class TextInput(Input):
    """Text without the spaces around it."""


class LongTextInput(Input):
    """Text exactly as typed."""

    widget = "textarea"

    def parse(self, value: Any) -> Any:
        return _text(value)


@dataclass(frozen=True, kw_only=True)
class KeyInput(Input):
    """A token, which holds no white space however it was pasted."""

    secret: bool = True

    def parse(self, value: Any) -> Any:
        return _unbroken(value) or None


@dataclass(frozen=True, kw_only=True)
class PasswordInput(Input):
    """Spaces may be part of a password. Line breaks around it come from pasting."""

    secret: bool = True

    def parse(self, value: Any) -> Any:
        return _text(value).strip("\r\n" + _INVISIBLE)


@dataclass(frozen=True, kw_only=True)
class UrlInput(Input):
    """The base address of a site: scheme and host in lower case, no final slash."""

    api_path: str = ""
    """A regular expression for what people may have left on the end of the path."""
    opaque: bool = False
    """Keep the query too, and join what pasting broke into lines, for an address that is a credential."""

    def parse(self, value: Any) -> Any:
        text = _unbroken(value) if self.opaque else trimmed(value)
        try:
            url = urlsplit(text if _SCHEME.match(text) else "https://" + text.removeprefix("//"))
            host, port = (url.hostname or "").encode("idna").decode(), url.port
        except ValueError:
            host = ""
        if not _HOST.fullmatch(host) or url.scheme not in ("http", "https") or not url.path.isprintable():
            raise ValueError("is not a web address. Write it like https://host.example.org/path")
        if url.username is not None:
            raise ValueError("must not hold a user name or password. Remove the part up to the @")
        origin = f"{url.scheme}://" + (f"[{host}]" if ":" in host else host)
        if port not in (None, 443 if url.scheme == "https" else 80):
            origin += f":{port}"
        path = url.path.rstrip("/")
        if self.api_path:
            path = re.sub(f"(?:{self.api_path})$", "", path, flags=re.IGNORECASE).rstrip("/")
        return origin + path + (f"?{url.query}" if self.opaque and url.query else "")


class HostInput(Input):
    """One host name or IP address, in lower case: no scheme, port, list or socket path."""

    def parse(self, value: Any) -> Any:
        text = trimmed(value).lower()
        try:
            if ":" in text and "%" not in text:
                return str(IPv6Address(text.removeprefix("[").removesuffix("]")))
            if re.fullmatch(r"\w[\w.-]*", host := text.encode("idna").decode()):
                return host
        except ValueError:
            pass
        raise ValueError("must be one host name or IP address, such as db.example.org, with no port or path")


class FlagInput(Input):
    """Yes or no, in any usual spelling."""

    widget = "bool"

    def parse(self, value: Any) -> Any:
        flag = value if isinstance(value, bool) else _FLAGS.get(trimmed(value).lower())
        if flag is None:
            raise ValueError("must be yes or no")
        return flag


class IntegerInput(Input):
    """A whole number."""

    widget = "number"

    def parse(self, value: Any) -> Any:
        number = re.fullmatch(r"([+-]?[0-9]{1,18})(?:\.0{1,2})?", trimmed(value))
        if not number:
            raise ValueError("must be a whole number, such as 12")
        return int(number[1])


@dataclass(frozen=True, kw_only=True)
class DateInput(Input):
    """Gives a `date`: the day as written, whatever time follows it."""

    zone: tzinfo | None = None
    """The source's time zone. A time with a zone of its own then gives the day that it falls on there."""

    widget = "datebox"

    def parse(self, value: Any) -> Any:
        return read_date(trimmed(value), self.zone)

    def read_stored(self, value: Any) -> Any:
        return replace(self, zone=None).read(value)


@dataclass(frozen=True, kw_only=True)
class ChoiceInput(Input):
    """One of a fixed set of values."""

    choices: Mapping[str, str]
    """Value to label. People may give either, in any letter case."""

    widget = "list"

    def parse(self, value: Any) -> Any:
        return _value_of(trimmed(value), self.choices)


@dataclass(frozen=True, kw_only=True)
class ListInput(Input):
    """Gives a sorted list of distinct texts, from a list or from any usual way to write one."""

    choices: Mapping[str, str] | None = None
    """Value to label. A filter without them gets its options from `Connector.choices`."""
    depends_on: Sequence[str] = ()

    widget = "multidropdown"

    def read_stored(self, value: Any) -> Any:
        return self.read(re.split(r"[,\r\n]", value) if isinstance(value, str) else value)

    def parse(self, value: Any) -> Any:
        items = (
            value if isinstance(value, list) else read_list(trimmed(value), plain_items=bool(self.choices))
        )
        texts = {text for item in items if item is not None and (text := trimmed(item))}
        return sorted({_value_of(text, self.choices) for text in texts} if self.choices else texts) or None


@dataclass(frozen=True)
class AuthMethod:
    """One way to sign in, with the fields of its account form."""

    id: str
    name: str
    description: str
    inputs: Sequence[Input]


def trimmed(value: Any) -> str:
    return _text(value).strip().strip(_INVISIBLE).strip()


def _unbroken(value: Any) -> str:
    return re.sub(rf"[\s{_INVISIBLE}]", "", _text(value))


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError("must be text")
    return str(value)


def _value_of(text: str, choices: Mapping[str, str]) -> str:
    candidates = [Candidate(value, value, ids=[value], names=[label]) for value, label in choices.items()]
    try:
        # A value wins over another choice's label, in any letter case.
        return choose(text if text in choices else text.lower(), candidates, "choice", slugs=True)
    except ChoiceError as error:
        raise ValueError(f"must be one of: {error.choices}") from None
