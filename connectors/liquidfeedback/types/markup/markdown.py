"""The site's Markdown, as HTML. Raw HTML in it is text.

The site runs python-markdown2, which a row of brackets keeps busy for minutes. So a CommonMark parser
reads the text, once the two things that only markdown2 knows are rewritten.
"""

import re
from collections.abc import Sequence
from functools import cache
from html import escape
from typing import TYPE_CHECKING

from schema import text_to_html

if TYPE_CHECKING:
    from markdown_it import MarkdownIt
    from markdown_it.token import Token

_FENCED = re.compile(r"(^```.*\n(?s:.*?)(?:^```|\Z))", re.MULTILINE)
_TIGHT_HEADING = re.compile(r"^(#{1,6})(?=[^#\s])", re.MULTILINE)
_WIKI_TABLE = re.compile(r"(?:^ {0,3}\|\|.+\|\| *(?:\n|\Z))+", re.MULTILINE)
_DEEPEST = 20
"""Each level slows a row of brackets. The parser drops deeper blocks, so such a text stays as typed."""
_MOST_CELLS = 10_000
"""The parser fills up short rows, so a small text can make a huge table. Past this, tables stay as typed."""
_LONGEST_ADDRESS = 2000
"""A text can use one address thousands of times, by reference. A link with a longer one keeps its text."""


def markdown_to_html(text: str, *, breaks: bool) -> str:
    """With `breaks`, each line break shows."""
    pieces = _FENCED.split(text)
    pieces[::2] = [_WIKI_TABLE.sub(_table, _TIGHT_HEADING.sub(r"\1 ", piece)) for piece in pieces[::2]]
    markdown = "".join(pieces)
    blocks = (block.split("\n") for block in markdown.split("\n\n"))
    cells = sum(len(lines) * max(line.count("|") for line in lines) for lines in blocks)
    parser = _parser(breaks, tables=cells <= _MOST_CELLS)
    tokens = parser.parse(markdown)
    if any(token.level >= _DEEPEST - 1 for token in tokens):
        return text_to_html(text)
    return str(parser.renderer.render(tokens, parser.options, {}))


@cache
def _parser(breaks: bool, *, tables: bool) -> "MarkdownIt":
    from markdown_it import MarkdownIt

    parser = MarkdownIt("js-default", {"breaks": breaks, "maxNesting": _DEEPEST})
    parser.add_render_rule("link_open", _link)
    parser.add_render_rule("image", lambda *_: "")
    return parser.disable(["strikethrough"] if tables else ["strikethrough", "table"])


def _link(renderer: object, tokens: Sequence["Token"], place: int, *_: object) -> str:
    address = str(tokens[place].attrs["href"])
    return f'<a href="{escape(address)}">' if len(address) <= _LONGEST_ADDRESS else "<a>"


def _table(found: re.Match[str]) -> str:
    rows = [line.strip()[2:-2].split("||") for line in found[0].strip().split("\n")]
    width = max(map(len, rows))
    rows[:1] = [rows[0] + [""] * (width - len(rows[0])), ["---"] * width]
    lines = ("|".join(["", *(cell.replace("|", "\\|") for cell in row), "\n"]) for row in rows)
    return f"\n{''.join(lines)}\n"
