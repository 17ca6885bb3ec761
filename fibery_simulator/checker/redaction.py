"""Makes text from the app fit to print: no secrets, no control codes, no great length."""

import base64
import json
import re
from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import Any
from urllib.parse import quote, quote_plus

from fibery_simulator.wire import parse_json

MAX_LENGTH = 240
_SHORTEST_SECRET = 4
"""A shorter value is hidden only when it is a password, since it would match all over."""
_LONG_PART = re.compile(r"[^\s/?&=]{16,}")


class Redactor:
    def __init__(self) -> None:
        self._secrets: set[str] = set()

    def hide(self, values: Mapping[str, Any], *, however_short: bool = False) -> None:
        """Hide every value, since an app may declare a secret as plain text."""
        texts = {text for text in _texts(values) if text and (however_short or len(text) >= _SHORTEST_SECRET)}
        logins = [text for text in values.values() if isinstance(text, str)][:10]
        basic = {f"{user}:{password}" for user, password in permutations([*logins, ""], 2)}
        for text in texts | basic:
            if len(text) >= _SHORTEST_SECRET:
                self._secrets.add(base64.b64encode(text.encode(errors="replace")).decode().rstrip("="))
        for text in texts:
            self._secrets.update(_spellings(text))

    def __call__(self, text: str) -> str:
        # Cutting comes after hiding, or the first half of a secret would stay.
        if self._secrets:
            longest_first = sorted(self._secrets, key=len, reverse=True)
            readable = text[: MAX_LENGTH * len(longest_first[0]) + 1]
            text = re.sub("|".join(map(re.escape, longest_first)), "***", readable, flags=re.IGNORECASE)
        if len(text) > MAX_LENGTH:
            text = text[:MAX_LENGTH] + "..."
        return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def _texts(value: Any) -> Iterator[str]:
    """Also the parts of a value that an app may quote alone, such as a key inside a key file or a URL."""
    if isinstance(value, Mapping | list):
        for part in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(part)
    elif isinstance(value, str):
        yield from (value, value.strip(), *_LONG_PART.findall(value))
        if isinstance(inner := parse_json(value.encode(errors="replace")), dict):
            yield from _texts(inner)
        if login := re.match(r"\w+://[^/:@]*:([^/@]+)@", value):
            yield login[1]
    elif type(value) in (int, float):
        yield str(value)


def _spellings(text: str) -> set[str]:
    raw = text.encode(errors="replace")
    forms = {text, quote(raw), quote(raw, safe=""), quote_plus(raw), repr(text)[1:-1]}
    for _ in range(2):  # A finding quotes JSON that may itself be quoted in an answer.
        forms |= {json.dumps(form, ensure_ascii=plain)[1:-1] for form in forms for plain in (True, False)}
    return forms
