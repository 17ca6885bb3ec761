"""HTML as Markdown.

nh3 parses as a browser does, and leaves only balanced tags from a short list. The Markdown is written here,
because the converters on offer let text turn into markup: a code block can end itself and start a picture.
"""

import re
from collections import Counter
from dataclasses import dataclass
from html.parser import HTMLParser
from urllib.parse import urljoin

from schema.text.escaping import paragraphs
from schema.text.inline import Span, line_to_markdown
from schema.text.plain import CUT, LONGEST

_STYLES = {
    **dict.fromkeys(["b", "strong"], "bold"),
    **dict.fromkeys(["i", "em", "cite"], "italic"),
    **dict.fromkeys(["s", "del", "strike"], "struck"),
    **dict.fromkeys(["code", "tt", "kbd", "samp"], "code"),
    "sup": "sup",
    "sub": "sub",
}
_HEADINGS = {"h1", "h2", "h3", "h4", "h5", "h6"}
_BLOCKS = {
    *_HEADINGS,
    *["p", "div", "pre", "hr", "blockquote", "ul", "ol", "li", "dl", "dt", "dd"],
    *["table", "caption", "tr", "td", "th", "address", "article", "aside", "center", "details"],
    *["summary", "figure", "figcaption", "footer", "header", "main", "nav", "section"],
}
_UNSEEN = {"script", "style", "title", "template", "noscript", "iframe", "object", "svg", "select"}
_LINK = re.compile(r"(?:https?|ftp)://|mailto:|tel:", re.IGNORECASE)
_SCRIPTS = {
    "sup": ("^", dict(zip("0123456789+-−=()ni ", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁼⁽⁾ⁿⁱ ", strict=True))),
    "sub": ("_", dict(zip("0123456789+-−=()x ", "₀₁₂₃₄₅₆₇₈₉₊₋₋₌₍₎ₓ ", strict=True))),
}
_DEEPEST = 8
"""Markdown parsers drop what is nested too deeply, so deeper lists and quotes stay on this level."""
_MOST_TAGS = 10_000
"""Parsing takes time by the square of the depth. Past this many tags only text and line breaks are kept."""
_LAST_TAG = 100_000
"""Each tag takes hundreds of bytes to parse. The text ends with this one."""
_CUT = f"<br>{CUT}"
_REOPENED = re.compile(
    r"<(/?)(?=(?:[abisu]|big|code|em|font|nobr|small|strike|strong|tt)[\s/>])", re.IGNORECASE
)
"""A parser copies these tags into each later block until they are closed, so a few can make millions.

It is given them with `_ALIAS` before their names.
"""
_ALIAS = "x-"
_ROOM_FOR_LINKS = 2**19
"""In characters. Markdown repeats a link's address on each of its lines. Later links keep only their text."""


def html_to_markdown(html: str, *, base_url: str = "") -> str:
    """Markdown that shows the same text, with no script, picture or raw HTML.

    A relative link is resolved against `base_url`. With none, only its text stays.
    """
    import nh3

    link = f"{_ALIAS}a"
    clean = nh3.clean(
        _REOPENED.sub(rf"<\1{_ALIAS}", _flattened(_first_tags(html))).encode(errors="replace").decode(),
        tags={*_STYLES, *(_ALIAS + tag for tag in _STYLES), *_BLOCKS, link, "br"},
        clean_content_tags=_UNSEEN,
        attributes={link: {"href"}, "ol": {"start"}, "td": {"colspan"}, "th": {"colspan"}},
    )
    if len(clean) > LONGEST:
        clean = re.sub(r"<[^<>]*\Z", "", clean[:LONGEST]) + _CUT
    return _Writer(base_url).write(clean.replace(f"<{_ALIAS}", "<").replace(f"</{_ALIAS}", "</"))


def _first_tags(html: str) -> str:
    if html.count("<") <= _LAST_TAG:
        return html
    return "<".join(html.split("<", _LAST_TAG + 1)[:-1]) + _CUT


def _flattened(html: str) -> str:
    if html.count("<") <= _MOST_TAGS:
        return html

    def flat(tag: re.Match[str]) -> str:
        name = tag[1].lower()
        return tag[0] if name in ("script", "style", "br") else "<br>" if name in _BLOCKS else "<wbr>"

    *head, tail = html.split("<", _MOST_TAGS)
    return "<".join(head) + re.sub(r"</?([a-zA-Z][^\s/<>]*+)[^<>]*+>?", flat, "<" + tail)


@dataclass
class _Container:
    """A quote or a list item, whose lines all start alike."""

    marker: str
    indent: str
    begun: bool = False


class _Writer(HTMLParser):
    def __init__(self, base_url: str) -> None:
        super().__init__()
        self._base_url = base_url
        self._written: list[str] = []
        self._lines: list[list[Span]] = [[]]
        """The block that is being read."""
        self._styles: Counter[str] = Counter()
        self._link = ""
        self._room_for_links = _ROOM_FOR_LINKS
        self._containers: list[_Container] = []
        self._numbers: list[int | None] = []
        """For each open list, the number of its next item, or None for bullets."""
        self._number_sign = "."
        self._was_numbered = False
        self._in_list = False
        """Whether the block written last belongs to a list that is still open."""
        self._rows: list[list[str]] = []
        self._columns = 1
        self._leaf, self._leaf_depth = "", 0
        """The open heading, cell or code block. Markdown has no blocks within these."""

    def write(self, html: str) -> str:
        self.feed(html)
        self.close()
        self._end_paragraph()
        return "\n".join(self._written)

    def handle_data(self, data: str) -> None:
        styles = self._styles
        for script, (sign, small) in _SCRIPTS.items():
            if styles[script]:
                data = "".join(map(small.__getitem__, data)) if {*data} <= {*small} else f"{sign}({data})"
        flags = (styles[name] > 0 for name in Span._fields[2:])
        self._room_for_links -= len(self._link)
        self._lines[-1].append(Span(data, self._link if self._room_for_links >= 0 else "", *flags))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name: value or "" for name, value in attrs}
        if tag in _STYLES:
            self._styles[_STYLES[tag]] += 1
        elif tag == "a":
            self._link = self._address(given.get("href", "").strip())
        elif tag == "br":
            self._lines.append([])
        elif self._leaf:
            self._leaf_depth += tag == self._leaf
            self._end_line()
        else:
            self._end_paragraph()
            self._start_block(tag, given)

    def handle_endtag(self, tag: str) -> None:
        if tag in _STYLES:
            self._styles[_STYLES[tag]] -= 1
        elif tag == "a":
            self._link = ""
        elif self._leaf:
            self._leaf_depth -= tag == self._leaf
            self._end_line() if self._leaf_depth else self._end_leaf()
        else:
            self._end_paragraph()
            self._end_block(tag)

    def _address(self, href: str) -> str:
        try:
            address = href if _LINK.match(href) else href and urljoin(self._base_url, href)
        except ValueError:
            return ""
        return address if _LINK.match(address) else ""

    def _start_block(self, tag: str, given: dict[str, str]) -> None:
        if tag in ("pre", "td", "th", *_HEADINGS):
            self._leaf, self._leaf_depth = tag, 1
            self._columns = _number(given.get("colspan", ""), digits=2)
        elif tag == "hr":
            self._add(["***"])
        elif tag == "tr":
            self._rows.append([])
        elif tag == "blockquote":
            self._containers.append(_Container("> ", "> "))
        elif tag in ("ul", "ol"):
            if not self._numbers:
                # Markdown would count on from a list just before, unless the sign after the number differs.
                self._number_sign = ")" if self._was_numbered and self._number_sign == "." else "."
            self._numbers.append(_number(given.get("start", ""), digits=8) if tag == "ol" else None)
        elif tag == "li":
            marker = "- "
            if self._numbers and (number := self._numbers[-1]) is not None:
                marker, self._numbers[-1] = f"{number}{self._number_sign} ", number + 1
            self._containers.append(_Container(marker, " " * len(marker)))

    def _end_block(self, tag: str) -> None:
        if tag in ("blockquote", "li"):
            self._containers.pop()
        elif tag in ("ul", "ol"):
            self._numbers.pop()
            self._in_list &= bool(self._numbers)
        elif tag == "table":
            rows, self._rows = [row for row in self._rows if any(row)], []
            if rows:
                width = max(map(len, rows))
                rows[:1] = [rows[0] + [""] * (width - len(rows[0])), ["---"] * width]
                self._add([f"| {' | '.join(row)} |" for row in rows])

    def _end_line(self) -> None:
        if self._lines[-1]:
            self._lines.append([])

    def _end_paragraph(self) -> None:
        lines, self._lines = self._lines, [[]]
        if (markdown := paragraphs([line_to_markdown(line) for line in lines])) not in ("", "&#160;"):
            self._add(markdown.split("\n"))

    def _end_leaf(self) -> None:
        tag, lines, self._leaf, self._lines = self._leaf, self._lines, "", [[]]
        if tag == "pre":
            code = "\n".join("".join(span.text for span in line) for line in lines)
            fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", code))])
            if code.strip():
                self._add([fence, *re.split(r"\r\n?|\n", code.strip("\n")), fence])
            return
        spans = [span for line in lines for span in (*line, Span(" "))]
        markdown = line_to_markdown(spans, in_table=tag not in _HEADINGS)
        if tag not in _HEADINGS:
            self._rows = self._rows or [[]]
            self._rows[-1] += [markdown, *[""] * (self._columns - 1)]
        elif markdown := markdown.strip():
            # Signs at the end of a heading would be taken for decoration.
            self._add(["#" * int(tag[1]) + " " + re.sub("#$", r"\\#", markdown)])

    def _add(self, lines: list[str]) -> None:
        containers = self._containers
        if len(containers) > _DEEPEST:
            containers = [*containers[: _DEEPEST - 1], containers[-1]]
        new = next((each.marker for each in containers if not each.begun), "")
        if self._written and not (self._in_list and self._follows_closely(new)):
            self._written.append("".join(each.indent for each in containers if each.begun).rstrip())
        for line in lines:
            start = "".join(each.indent if each.begun else each.marker for each in containers)
            self._written.append(start + line if line else start.rstrip())
            for each in containers:
                each.begun = True
        self._in_list = bool(self._numbers)
        self._was_numbered = self._in_list and self._numbers[0] is not None

    def _follows_closely(self, marker: str) -> bool:
        """Whether an item needs no empty line before it. A list can only cut into a paragraph at 1."""
        if marker in ("", "> "):
            return False
        previous = f"{int(marker[:-2]) - 1}{marker[-2:]}" if marker != "- " else ""
        return marker in ("- ", "1. ", "1) ") or self._written[-1].lstrip(" >").startswith(previous)


def _number(text: str, *, digits: int) -> int:
    return int(text) if re.fullmatch(f"[0-9]{{1,{digits}}}", text) else 1
