"""Wiki text as HTML, by the rules of the site's renderer.

One rule is ours: a bare address is a link. The site shows it as text, and takes its slashes for italics.

Whether a mark opens a style depends on all that follows it. So the marks are settled from last to first,
which needs no recursion and keeps the time linear.
"""

import re
from html import escape
from typing import NamedTuple

from connectors.liquidfeedback.types.markup.dialects import Dialect
from schema import web_address

_MARK = re.compile(r"""[\n={}*/_+%^~|&\[\],'"<>(-]|\b(?:https?|ftp)://""")
_ADDRESS_PART = r"""(?:(?!//|\*\*|''|__|\+\+|%%|~~|&&|,,)[^\s<>\[\]{}|"^])*"""
_BARE_ADDRESS = re.compile(rf"\w+://{_ADDRESS_PART}(?:(?<=:)//{_ADDRESS_PART})?[^\W_](?:/(?!/))?")
_LINK = re.compile(
    r"\[[ \t]*+(?:(?P<email>[\w.!#$%&'*+,/=?^`{|}~-]++@[a-zA-Z0-9.-]++)(?=[ \t\]])"
    r"|(?P<address>[\w.~%:/?#@$&'()*+,;=-]++)!?)(?:[ \t]*+(?P<end>\])|[ \t]++)",
    re.ASCII,
)
_HEADING = re.compile(r"[ \t]*+(=++)[ \t]*+")
_RULE = re.compile(r"[ \t]*+-{3,}+[ \t]*+(?:\n|\Z)")
_BLANK = re.compile(r"[ \t]*+\n|\Z")


class _Element(NamedTuple):
    """Markup that ends at `end`. If it holds more text, that lies in `inside`, and `after` follows it."""

    end: int
    html: str
    inside: tuple[int, int] | None = None
    after: str = ""
    literal: bool = False
    """Whether marks in the text inside are text too."""


def wiki_to_html(text: str, dialect: Dialect) -> str:
    """The text must end its lines with line feeds alone."""
    return _Page(text, dialect).html()


class _Page:
    def __init__(self, text: str, dialect: Dialect) -> None:
        self._text, self._dialect = text, dialect
        self._item = re.compile(rf"[ \t]*+([{dialect.bullet}]++|#++)[ \t]*+")
        self._elements: dict[int, _Element] = {}
        self._block_ends = {len(text)}
        """The line breaks that no text runs past."""
        self._closings: dict[tuple[str, int], int | None] = {}
        self._literal_end: int | None = None
        for mark in reversed(list(_MARK.finditer(text))):
            if element := self._settle(mark.start()):
                self._elements[mark.start()] = element

    def html(self) -> str:
        text, place = self._text, 0
        pieces: list[str] = []
        marker = ""  # That of the list item before, if there is one.
        while place < len(text):
            item = self._item.match(text, place)
            # A list keeps to one kind of marker, and goes one level deeper at a time.
            fits = item and (len(item[1]) == 1 or item[1] in marker + marker[:1])
            if item and fits and item.end() not in self._block_ends:
                end = self._block_end(item.end())
                pieces += [_between_items(marker, item[1]), self._inline(item.end(), end)]
                marker, place = item[1], end + 1
                continue
            pieces.append(_between_items(marker, ""))
            marker = ""
            block = self._other_block(place)
            pieces += [block.html, self._inline(*block.inside) if block.inside else "", block.after]
            place = block.end
        return "".join(pieces) + _between_items(marker, "")

    def _other_block(self, place: int) -> _Element:
        if blank := _BLANK.match(self._text, place):
            return _Element(blank.end(), "")
        if heading := self._heading(place):
            return heading
        if rule := _RULE.match(self._text, place):
            return _Element(rule.end(), "<hr>")
        end = self._block_end(place)
        return _Element(end + 1, "<p>", (place, end), "</p>")

    def _heading(self, place: int) -> _Element | None:
        start = _HEADING.match(self._text, place)
        if not start or (close := self._closing("=", start.end())) is None:
            return None
        end = _HEADING.match(self._text, close)
        if not end or end[1] != start[1] or not _BLANK.match(self._text, end.end()):
            return None
        level = self._dialect.headings[: len(start[1])][-1]
        return _Element(end.end() + 1, f"<h{level}>", (start.end(), close), f"</h{level}>")

    def _settle(self, place: int) -> _Element | None:
        """What the mark at this place stands for, if reading gets to it. All later marks are settled."""
        text, dialect = self._text, self._dialect
        if text[place] == "\n":
            following = place + 1
            item = self._item.match(text, following)
            starts_item = item and not _BLANK.match(text, item.end())
            if starts_item or _BLANK.match(text, following) or self._heading(following):
                self._block_ends.add(place)
                self._literal_end = None
            return _Element(following, dialect.line_break)
        if text.startswith("}}", place):
            self._literal_end = place
        if text.startswith("{{", place) and self._literal_end:
            return _Element(self._literal_end + 2, "", (place + 2, self._literal_end), literal=True)
        for style in dialect.styles if text.startswith(dialect.openings, place) else ():
            start = place + len(style.opening)
            if text.startswith(style.opening, place) and (close := self._closing(style.closing, start)):
                return _Element(close + len(style.closing), style.before, (start, close), style.after)
        if symbol := dialect.symbol.match(text, place):
            return _Element(symbol.end(), dialect.symbols[symbol[0]])
        if bare := _BARE_ADDRESS.match(text, place) if text[place] in "hf" else None:
            return _Element(bare.end(), f'<a href="{escape(bare[0])}">{escape(bare[0])}</a>')
        return self._link(place)

    def _link(self, place: int) -> _Element | None:
        if not (link := _LINK.match(self._text, place)):
            return None
        target = link["email"] or link["address"]
        if link["address"] and ":" in target and target.partition(":")[0] not in ("", "http", "https", "ftp"):
            return None
        address = f"mailto:{target}" if link["email"] else web_address(target) or target
        opening = f'<a href="{escape(address)}">'
        if link["end"]:
            return _Element(link.end(), f"{opening}{escape(target)}</a>")
        close = self._closing("]", link.end())
        return _Element(close + 1, opening, (link.end(), close), "</a>") if close else None

    def _closing(self, mark: str, start: int) -> int | None:
        """Where the mark next stands in this block, outside other markup and with some text before it."""
        place, passed = start, []
        while (mark, place) not in self._closings:
            if place in self._block_ends or self._text.startswith(mark, place):
                self._closings[mark, place] = None if place in self._block_ends else place
            else:
                passed.append((mark, place))
                place = self._next(place)
        found = self._closings[mark, place]
        self._closings.update(dict.fromkeys(passed, found))
        return found if found != start else None

    def _block_end(self, place: int) -> int:
        while place not in self._block_ends:
            place = self._next(place)
        return place

    def _next(self, place: int) -> int:
        if element := self._elements.get(place):
            return element.end
        mark = _MARK.search(self._text, place + 1)
        return mark.start() if mark else len(self._text)

    def _inline(self, place: int, end: int) -> str:
        pieces: list[str] = []
        around: list[tuple[int, _Element]] = []
        while place < end or around:
            if place >= end:
                end, closed = around.pop()
                pieces.append(closed.after)
                place = closed.end
            elif (element := self._elements.get(place)) and element.inside and element.literal:
                literal = escape(self._text[slice(*element.inside)])
                pieces.append(literal.replace("\n", self._dialect.line_break))
                place = element.end
            elif element and element.inside:
                pieces.append(element.html)
                around.append((end, element))
                place, end = element.inside
            else:
                following = self._next(place)
                pieces.append(element.html if element else escape(self._text[place:following]))
                place = following
        return "".join(pieces)


def _between_items(previous: str, marker: str) -> str:
    """The tags that lead from one item to the next. An empty marker stands for no list."""
    shared = min(len(previous), len(marker)) if previous[:1] == marker[:1] else 0
    ends = ("</ol>" if previous.startswith("#") else "</ul>") * (len(previous) - shared)
    starts = ("<ol>" if marker.startswith("#") else "<ul>") * (len(marker) - shared)
    return ends + starts + ("<li>" if marker else "")
