"""Plain text, for places that would read it as markup."""

import html
import re

from schema.text.escaping import as_line, escaped_with_addresses, paragraphs

LONGEST = 2**20
"""In characters, and more than a row holds. Converting a text can take fifty times its size."""
CUT = "(cut: the rest is too long to mirror)"

_COLLAPSIBLE = re.compile(r"^ | (?= )|(?<= ) $", re.MULTILINE)


def text_to_markdown(text: str) -> str:
    """Markdown that shows every character and line break as written, but for blank space at the end."""
    if len(text) > LONGEST:
        text = f"{text[:LONGEST]}\n{CUT}"
    markdown = escaped_with_addresses(_with_unix_lines(text).rstrip())
    return paragraphs(markdown.split("\n")) if "\n" in markdown else markdown and as_line(markdown)


def text_to_html(text: str) -> str:
    """One HTML paragraph that shows the text as written, with its line breaks and runs of spaces."""
    safe = html.escape(_with_unix_lines(text).strip("\n"), quote=False)
    return "<p>" + _COLLAPSIBLE.sub("\xa0", safe).replace("\n", "<br>") + "</p>" if safe else ""


def _with_unix_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
