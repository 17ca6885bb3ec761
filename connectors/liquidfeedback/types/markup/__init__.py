"""LiquidFeedback's texts as Markdown that shows what the site shows. Each goes by way of HTML."""

import re

from connectors.liquidfeedback.types.markup.dialects import ROCKETWIKI, TRADITIONAL
from connectors.liquidfeedback.types.markup.markdown import markdown_to_html
from connectors.liquidfeedback.types.markup.wiki import wiki_to_html
from schema import html_to_markdown, text_to_markdown

_WIKIS = {"rocketwiki": ROCKETWIKI, "compat": TRADITIONAL}
_SIGNS = r"\n!-/:-@\[-`{-~"
_MOST_READ = re.compile(rf"(?:[^{_SIGNS}]*+[{_SIGNS}]){{10000}}+")
"""Reading takes time for each sign. From the line that holds the last of these, a text is shown as typed."""


def to_markdown(text: str | None, engine: str | None) -> str | None:
    """Text with no engine is RocketWiki. An engine that is neither a wiki nor `html` is a Markdown."""
    if not text:
        return text
    if engine == "html":
        # The site shows a draft's abstract apart from what follows.
        return html_to_markdown(text.replace("<!--END_OF_ABSTRACT-->", "<p></p>"))
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if most := _MOST_READ.match(text):
        end = text.rfind("\n", 0, most.end()) + 1
        parts = _converted(text[:end], engine), text_to_markdown(text[end:])
        return "\n\n".join(filter(None, parts))
    return _converted(text, engine)


def _converted(text: str, engine: str | None) -> str:
    if dialect := _WIKIS.get(engine or "rocketwiki"):
        return html_to_markdown(wiki_to_html(text, dialect))
    return html_to_markdown(markdown_to_html(text, breaks=engine == "markdown_py"))
