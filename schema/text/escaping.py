"""How to write a character so that Markdown shows it, rather than acts on it.

Besides CommonMark this allows for tables, strikethrough and bare addresses, which most editors add.
"""

import re
from urllib.parse import quote

_ENTITY = r"&(?=#?\w{1,32};)"
# It starts with one set of characters, which lets the search skip ahead. An underscore in a word is harmless.
_SPECIAL = re.compile(r"[\\`*\[\]<~|&_](?:(?<![&_])|(?<=&)(?=#?\w{1,32};)|(?<=_)(?:(?<![^\W_]_)|(?![^\W_])))")
_ADDRESS = re.compile(r"(https?://[^\W_][^\s<>\"`\[\]\\|]*(?<![.,:;!?'*)]))")
_BLOCK_START = re.compile(r"[#>+=-]|:(?=-)|[0-9]{1,9}[.)](?![^ \t])")
_SPACES = " \t\f\xa0\u1680\u2028\u2029\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))

LINE_BREAK = "  \n"


def escaped(text: str) -> str:
    """For any place within a line."""
    return _SPECIAL.sub(_with_backslash, text)


def escaped_with_addresses(text: str) -> str:
    """An editor would take a backslash for a part of a bare address, so such an address becomes a link."""
    if not _SPECIAL.search(text):
        return text
    if "://" not in text:
        return escaped(text)
    first, *rest = _ADDRESS.split(text)
    pieces = [escaped(first)]
    for address, after in zip(rest[::2], rest[1::2], strict=True):
        label, following = escaped(address), escaped(after)
        # A semicolon could complete an entity that starts in the address.
        if label != address or following.startswith(("\\", ";")):
            pieces[-1] = before_link(pieces[-1])
            label = f"[{label}{link_end(address)}"
        pieces += [label, following]
    return "".join(pieces)


def before_link(markdown: str) -> str:
    """An exclamation mark would turn the link into a picture."""
    return markdown[:-1] + "\\!" if markdown.endswith("!") else markdown


def link_end(address: str) -> str:
    address = re.sub(r"[\x00-\x20<>\\|`]", lambda found: quote(found[0]), address)
    return f"](<{re.sub(_ENTITY, '&amp;', address)}>)"


def as_line(markdown: str) -> str:
    """Keeps the start of a line from opening a list, heading or quote, and its ends from being trimmed."""
    if start := _BLOCK_START.match(markdown):
        markdown = f"{start[0][:-1]}\\{markdown[start.end() - 1 :]}"
    elif markdown[0] in _SPACES:
        markdown = entity(markdown[0]) + markdown[1:]
    return markdown[:-1] + entity(markdown[-1]) if markdown[-1] in _SPACES else markdown


def paragraphs(lines: list[str]) -> str:
    """Joins lines. One empty line parts two paragraphs, and each further one is a break of its own."""
    pieces: list[str] = []
    empty = 0
    for line in lines:
        if not line:
            empty += 1
            continue
        if pieces:
            pieces.append("\n\n" + "\\\n" * (empty - 1) if empty else LINE_BREAK)
        pieces.append(as_line(line))
        empty = 0
    return "".join(pieces)


def entity(character: str) -> str:
    return f"&#{ord(character)};"


def _with_backslash(found: re.Match[str]) -> str:
    return "\\" + found[0]
