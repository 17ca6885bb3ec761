"""Row ids.

Fibery seems to match to-many links by substring, so an id is a source's key between two bars:
`|17|` is no part of `|117|`. Workspaces store these ids. Their spelling never changes.
"""

import hashlib
from collections.abc import Sequence
from urllib.parse import quote, unquote

Key = int | str | tuple[int | str, ...]
"""What identifies a record in its source: one value, or several that are unique together."""


def row_id(key: Key) -> str:
    """The id in Fibery of the record with this key."""
    if type(key) is int:
        return f"|{key}|"
    parts = key if isinstance(key, tuple) else (key,)
    if not parts or any(type(part) not in (int, str) or part == "" for part in parts):
        raise ValueError("a key must be a whole number or text that is not empty")
    return "|" + ":".join(quote(str(part), safe="@", errors="surrogatepass") for part in parts) + "|"


def row_ids(keys: Sequence[Key]) -> list[str]:
    return [f"|{key}|" if type(key) is int else row_id(key) for key in keys]


def parse_row_id(text: str) -> tuple[str, ...] | None:
    """The parts of the key inside a row id, or None if `text` is not a row id."""
    if len(text) < 3 or text[0] != "|" or text[-1] != "|" or "|" in text[1:-1]:
        return None
    return tuple(unquote(part) for part in text[1:-1].split(":"))


def digest(text: str) -> str:
    """A short key for free text such as a path. Ids are stored unsealed, so content stays out of them."""
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:24]
