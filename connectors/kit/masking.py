"""Hide secrets by value, wherever a source or a library may have repeated them."""

import html
import json
import re
from collections import deque
from collections.abc import Iterable
from urllib.parse import quote, quote_plus

MASK = "[hidden]"
_LONG = 16
_MOST_ISSUED = 64


class Secrets:
    """The secrets of one account, and the latest ones issued to it (tokens, session keys)."""

    def __init__(self, values: Iterable[str] = ()) -> None:
        self._given = {spelling for value in values for spelling in _spellings(value)}
        self._issued: deque[set[str]] = deque(maxlen=_MOST_ISSUED)
        self._longest_first = sorted(self._given, key=len, reverse=True)

    def add(self, value: str) -> None:
        self._issued.append(_spellings(value))
        self._longest_first = sorted(self._given.union(*self._issued), key=len, reverse=True)

    def unmistakable(self) -> list[str]:
        """The given secrets that are too long to be a word of someone's text, as "admin" could be."""
        return sorted((secret for secret in self._given if len(secret) >= _LONG), key=len, reverse=True)

    def mask(self, text: str) -> str:
        for secret in self._longest_first:
            if secret not in text:
                continue
            if len(secret) >= 8:
                text = text.replace(secret, MASK)
            else:
                text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", MASK, text)
        return text


def _spellings(value: str) -> set[str]:
    value = value.encode(errors="replace").decode()
    pieces = {value}
    if url := re.match(r"https?://[^/?#]*([^#]*)", value):
        # An address that is a credential may be repeated without its host.
        pieces |= {url[1]} if len(url[1]) >= 8 else set()
        pieces |= {piece for piece in re.split(r"[/?&=]", url[1]) if len(piece) >= 12}
    else:
        # A key file may be repeated a line at a time.
        pieces |= set(re.findall(r"[A-Za-z0-9+/]{60,}", value.replace("\\n", "\n")))
    return {spelling for piece in pieces if piece for spelling in _escaped(piece)}


def _escaped(text: str) -> list[str]:
    in_urls = [quote(text), quote(text, safe=""), quote_plus(text)]
    in_quotes = [json.dumps(text), json.dumps(text, ensure_ascii=False), repr(text), repr(text.encode())[1:]]
    return [text, html.escape(text), *in_urls, *(quoted[1:-1] for quoted in in_quotes)]
