"""The site's Markdown, as HTML. Raw HTML in it is text.

The site runs python-markdown2, which a row of brackets keeps busy for minutes. So a CommonMark parser
reads the text, once the two things that only markdown2 knows are rewritten.
"""

import re
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from markdown_it import MarkdownIt

_FENCED = re.compile(r"(^```.*\n(?s:.*?)(?:^```|\Z))", re.MULTILINE)
_TIGHT_HEADING = re.compile(r"^(#{1,6})(?=[^#\s])", re.MULTILINE)
_WIKI_TABLE = re.compile(r"(?:^ {0,3}\|\|.+\|\| *(?:\n|\Z))+", re.MULTILINE)


def markdown_to_html(text: str, *, breaks: bool) -> str:
    """With `breaks`, each line break shows."""
    pieces = _FENCED.split(text)
    pieces[::2] = [_WIKI_TABLE.sub(_table, _TIGHT_HEADING.sub(r"\1 ", piece)) for piece in pieces[::2]]
    return str(_parser(breaks).render("".join(pieces)))


@cache
def _parser(breaks: bool) -> "MarkdownIt":
    from markdown_it import MarkdownIt

    return MarkdownIt("js-default", {"breaks": breaks}).disable("strikethrough")


def _table(found: re.Match[str]) -> str:
    rows = [line.strip()[2:-2].split("||") for line in found[0].strip().split("\n")]
    width = max(map(len, rows))
    rows[:1] = [rows[0] + [""] * (width - len(rows[0])), ["---"] * width]
    lines = ("|".join(["", *(cell.replace("|", "\\|") for cell in row), "\n"]) for row in rows)
    return f"\n{''.join(lines)}\n"
