"""Lists as people and templates write them: with separators, or as JSON, Markdown or HTML."""

import html
import json
import re
from collections.abc import Sequence

from schema.text import html_to_markdown

_BULLET = re.compile(r"\s*(?:[-*+–]\s+|[•◦▪]\s*)(?:\[[ xX]\]\s+)?|\s*[-*+]$")
_NUMBER = re.compile(r"\s*[0-9]{1,3}[.)]\s+")
_TABLE_RULE = re.compile(r"\|(?=.*---)[ :|-]*")
_ENTITY = r"&(?:amp|lt|gt|quot|nbsp|#[0-9]{1,7}|#x[0-9a-fA-F]{1,6});"
_QUOTED = r""""[^"]*"|'[^']*'|“[^“”]*”|„[^„“]*“|«[^«»]*»"""
_LINK = re.compile(r"\[([^\[\]]+)\]\([^\s]+\)|<((?:https?://|[^\s<>@]+@)[^\s<>]+)>")
_STYLED = re.compile(r"(\*\*|\*|`)([^*`]+)\1")


def read_list(text: str, *, plain_items: bool = False) -> Sequence[object]:
    """The items, not yet trimmed. `plain_items` says that none can hold a comma or a semicolon."""
    is_html = re.match(r"<(?:ul|ol|li|p|div)[\s>]", text, re.IGNORECASE) and re.search("</|<li>", text)
    if text.startswith("[") and text.endswith("]"):
        if (parsed := _from_json(text)) is not None:
            return parsed
        if re.fullmatch(rf"\[\s*(?:{_QUOTED})\s*\]", text) or re.fullmatch(r"\[[^\[\],]*,[^\[\]]*\]", text):
            text = text[1:-1]
    elif is_html:
        text = html_to_markdown(text)
    # A rich-text field ends a broken line with a backslash.
    lines = [line for line in re.split(r"\\?(?:\r\n?|\n)", text) if line.strip()]
    if len(lines) > 1 and _TABLE_RULE.fullmatch(lines[1].strip()):
        return _from_table(lines)
    numbered = _is_numbered(lines)
    items: list[str] = []
    in_list = False
    for line in lines:
        if marker := _BULLET.match(line) or (_NUMBER.match(line) if numbered else None):
            items.append(_shown(line[marker.end() :]))
            in_list = True
        elif in_list and line.startswith("  "):
            items[-1] += f" {_shown(line)}"
        else:
            items += _separated(_shown(line) if is_html else line, plain_items)
            in_list = False
    return items


def _from_json(text: str) -> list[object] | None:
    try:
        # As text, so that 1.10 does not become 1.1.
        items = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except (ValueError, RecursionError):
        return None
    # A template gives a collection of Fibery's entities as objects.
    return [item.get("Name", item.get("name", item)) if isinstance(item, dict) else item for item in items]


def _from_table(lines: list[str]) -> list[str]:
    if "|" in lines[1].strip().strip("|"):
        raise ValueError("is a table of several columns. Give only the column that holds the items")
    return [_shown(line.strip().removeprefix("|").removesuffix("|")) for line in lines[2:]]


def _is_numbered(lines: list[str]) -> bool:
    """In German "1. Quartal" is a name. Numbers are markers only if the items differ without them."""
    items = [line[marker.end() :].strip() for line in lines if (marker := _NUMBER.match(line))]
    return len(set(items)) == len(items) > 1


def _shown(markdown: str) -> str:
    text = markdown.strip()
    if styled := _STYLED.fullmatch(text):
        text = styled[2]
    if link := _LINK.fullmatch(text):
        text = link[1] or link[2]
    return re.sub(rf"\\([!-/:-@\[-`{{-~])|{_ENTITY}", lambda found: found[1] or html.unescape(found[0]), text)


def _separated(line: str, plain_items: bool) -> list[str]:
    """Between commas, a semicolon or a tab is a part of its item, as it was in release 1.0.0."""
    line = line.strip()
    found = _split(line.rstrip(","), ",;\t")
    if not plain_items and any(end == "," for _, _, end in found):
        found = _split(line.removesuffix(";"), ",")
    return [quoted[1:-1] or bare for quoted, bare, _ in found]


def _split(line: str, signs: str) -> list[tuple[str, str, str]]:
    """For each item: its text in quotes, or else its bare text, and the sign that ends it."""
    return re.findall(rf" *(?:({_QUOTED}) *(?=[{signs}]|$)|((?:{_ENTITY}|[^{signs}])*))([{signs}]|$)", line)
