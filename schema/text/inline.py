"""One line of styled text, as Markdown."""

import re
import string
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from schema.text.escaping import before_link, entity, escaped, escaped_with_addresses, link_end


class Span(NamedTuple):
    """Text in one style. The fields after `text` stand in the order in which their marks are nested."""

    text: str
    link: str = ""
    struck: bool = False
    bold: bool = False
    italic: bool = False
    code: bool = False


class _Opening(str):
    """The mark at the start of a style."""


class _Closing(str):
    """The mark at its end."""


_MARKS = {"struck": "~~", "bold": "**", "italic": "*"}


def line_to_markdown(spans: Sequence[Span], *, in_table: bool = False) -> str:
    """White space is collapsed as a browser does it."""
    # Code has no escapes, so code that holds a character which would end it goes as ordinary text.
    ends_code = re.compile(r"[`|]" if in_table else "`")
    spans = [
        span._replace(code=False) if ends_code.search(span.text) or (span.link and "]" in span.text) else span
        for span in _collapsed(spans)
    ]
    pieces = [piece for piece in _pieces(spans, Span._fields[1:]) if piece]
    for place, piece in enumerate(pieces[1:]):
        if piece.startswith("["):
            pieces[place] = before_link(pieces[place]) if pieces[place].endswith("!") else pieces[place]
    _part_italic_from_bold(pieces)
    while _free_marks(pieces):
        pass
    return "".join(pieces)


def _collapsed(spans: Sequence[Span]) -> list[Span]:
    kept: list[Span] = []
    for span in spans:
        text = re.sub(r"[ \t\r\n\f]+", " ", span.text)
        if text := text.lstrip(" ") if not kept or kept[-1].text.endswith(" ") else text:
            kept.append(span._replace(text=text))
    if kept:
        kept[-1] = kept[-1]._replace(text=kept[-1].text.rstrip(" "))
    return kept


def _pieces(spans: list[Span], styles: Sequence[str]) -> Iterator[str]:
    if not styles:
        text = "".join(span.text for span in spans)
        yield (escaped if spans[0].link else escaped_with_addresses)(text)
        return
    style, inner = styles[0], styles[1:]
    for value, group in groupby(spans, lambda span: getattr(span, style)):
        members = list(group)
        if not value:
            yield from _pieces(members, inner)
            continue
        before, words, after = _trimmed(members)
        yield before
        if words and style == "link":
            yield from ["[", *_pieces(words, inner), link_end(value)]
        elif words and style == "code":
            yield f"`{''.join(span.text for span in words)}`"
        elif words:
            yield from [_Opening(_MARKS[style]), *_pieces(words, inner), _Closing(_MARKS[style])]
        yield after


def _trimmed(spans: list[Span]) -> tuple[str, list[Span], str]:
    """Marks must touch their words, so the white space at either end is given apart."""
    text = "".join(span.text for span in spans)
    filled = [place for place, span in enumerate(spans) if span.text.strip()]
    if not filled:
        return text, [], ""
    words = spans[filled[0] : filled[-1] + 1]
    words[0] = words[0]._replace(text=words[0].text.lstrip())
    words[-1] = words[-1]._replace(text=words[-1].text.rstrip())
    return text[: len(text) - len(text.lstrip())], words, text[len(text.rstrip()) :]


def _part_italic_from_bold(pieces: list[str]) -> None:
    """Three stars in a row can be read in two ways, so italics that touch bold take underscores."""
    marks = [place for place, piece in enumerate(pieces) if piece == "*"]
    for start, end in zip(marks[::2], marks[1::2], strict=True):
        if "**" in [*pieces[max(start - 1, 0) : start], *pieces[end + 1 : end + 2]]:
            pieces[start], pieces[end] = _Opening("_"), _Closing("_")


def _free_marks(pieces: list[str]) -> bool:
    """A mark with punctuation inside and a letter outside does not count. An entity for the letter helps."""
    changed = False
    for place in range(1, len(pieces) - 1):
        mark, before, after = pieces[place], pieces[place - 1], pieces[place + 1]
        if isinstance(mark, _Opening) and _is_stuck(mark, inside=after[0], outside=before[-1]):
            rest = re.sub(r"(?<=[^\W_])_\Z", r"\\_", before[:-1])
            pieces[place - 1], changed = rest + entity(before[-1]), True
        elif isinstance(mark, _Closing) and _is_stuck(mark, inside=before[-1], outside=after[0]):
            pieces[place + 1], changed = entity(after[0]) + re.sub("^_", r"\\_", after[1:]), True
    return changed


def _is_stuck(mark: str, *, inside: str, outside: str) -> bool:
    category = unicodedata.category(outside)
    parts_words = outside in string.punctuation or category == "Zs" or category.startswith("P")
    return not parts_words and (mark == "_" or not inside.isalnum())
