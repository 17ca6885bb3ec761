"""Which characters a reply's bytes stand for."""

import json
import re
from contextlib import suppress

_DECLARED = re.compile(r"""charset\s*=\s*["']?([\w-]{1,20})""", re.ASCII)
# Servers put these on any reply, so they are believed only of bytes that are no UTF-8.
_WESTERN = re.compile(r"iso[-_]?8859[-_]1|latin-?1|(us-)?ascii|(windows-|cp)1252")
# Python also has codecs that would hide JSON's marks from `weigh`, or take quadratic time.
_OTHER = re.compile(
    r"iso[-_]?8859[-_]\d\d?|latin-?\d|(windows-|cp)125\d|(ibm|cp)(437|850|866)|koi8-[ru]|macintosh"
    r"|shift[-_]jis|euc-(jp|kr)|gb(k|2312|18030)|big5|utf-?(16|32)(-?[bl]e)?"
)


def declared_charset(content_type: str) -> str | None:
    """The charset to read a reply in before UTF-8 is tried, if it names one."""
    label = _label(content_type)
    return label if _OTHER.fullmatch(label) and not _WESTERN.fullmatch(label) else None


def decode(content: bytes, content_type: str) -> str | None:
    """The text, or None if the bytes fit neither their declared charset nor Unicode."""
    unicode, declared = json.detect_encoding(content), declared_charset(content_type)
    # JSON's first bytes tell the forms of Unicode apart better than a header does.
    charsets = [declared, unicode] if declared and unicode == "utf-8" and declared[:3] != "utf" else [unicode]
    if _WESTERN.fullmatch(label := _label(content_type)):
        # As in browsers, Latin-1 has the euro sign and curly quotes of its Windows form.
        charsets += [] if "ascii" in label else ["cp1252", "latin-1"]
    for charset in charsets:
        with suppress(UnicodeError, LookupError):
            return content.decode(charset)
    return None


def _label(content_type: str) -> str:
    found = _DECLARED.search(content_type.lower())
    return found[1] if found else ""
