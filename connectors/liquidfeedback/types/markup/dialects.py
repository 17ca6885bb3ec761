"""What the marks of the two wiki syntaxes stand for, in the site's renderer rocketwiki-lqfb 0.4."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple


class Style(NamedTuple):
    """The marks around a text, and the HTML that replaces them."""

    opening: str
    closing: str
    before: str = ""
    after: str = ""


@dataclass(frozen=True)
class Dialect:
    """One wiki syntax. Of several styles or symbols that fit, the first counts."""

    bullet: str
    headings: Sequence[int]
    """The level for one equals sign, for two, and so on. The last is also for more."""
    line_break: str
    styles: Sequence[Style]
    symbols: Mapping[str, str]

    @cached_property
    def symbol(self) -> re.Pattern[str]:
        return re.compile("|".join(map(re.escape, self.symbols)))

    @cached_property
    def openings(self) -> tuple[str, ...]:
        return tuple(style.opening for style in self.styles)


_BRACED = {
    **{"Ä": "AE Ae", "Ö": "OE Oe", "Ü": "UE Ue", "ä": "ae", "ö": "oe", "ü": "ue", "ß": "ss sz"},
    **{"–": "--", "—": "---", "\u2002": "__", "\u2003": "___", "¼": "1/4", "½": "1/2", "¾": "3/4"},
    **{"+": "+", "−": "-", "×": "* x", "÷": "/", "=": "=", "‰": "%0 %O %o", "°": "DEG Deg deg"},
    **{"€": "EUR EURO Eur Euro eur euro", "©": "C c", "®": "R r", "™": "TM tm"},
    **{"·": ".", "•": "o", "…": "...", "′": "'", "″": "''"},
}
_SYMBOLS = {
    **{f"{{{name}}}": symbol for symbol, names in _BRACED.items() for name in names.split()},
    **{"<<<": "‹", "<<": "«", ">>>": "›", ">>": "»", "->": "→", "=>": "⇒", "<-": "←", "<=": "⇐"},
    **{"(_)": "\xa0", "(-)": "\xad"},
}

ROCKETWIKI = Dialect(
    bullet="-",
    headings=[4, 3, 2, 1],
    line_break="<br>",
    styles=[
        *(
            Style(mark, mark, f"<{tag}>", f"</{tag}>")
            for mark, tag in {"**": "b", "//": "i", "^^": "sup", "~~": "sub", "||": "tt"}.items()
        ),
        # Markdown cannot underline, enlarge, shrink or keep on one line.
        *(Style(mark, mark) for mark in ("__", "++", "%%", "&&")),
        Style('"""', '"""', "‘", "’"),
        Style('""', '""', "“", "”"),
    ],
    symbols={**_SYMBOLS, ",,,": "‚", ",,": "„", "'''": "‘", "''": "“"},
)
TRADITIONAL = Dialect(
    bullet="*",
    headings=[1, 2, 3, 4, 5, 6],
    line_break=" ",
    styles=[
        Style("'''''", "'''''", "<b><i>", "</i></b>"),
        Style("'''", "'''", "<b>", "</b>"),
        Style("''", "''", "<i>", "</i>"),
        *(
            Style(f"<{name}>", f"</{name}>", f"<{tag}>", f"</{tag}>")
            for tag in ("big", "small", "sup", "sub", "tt", "nobr")
            for name in (tag, tag.title(), tag.upper())
        ),
        Style("<NoBr>", "</NoBr>"),
    ],
    symbols={
        **_SYMBOLS,
        **{f"<{name}{end}>": "<br>" for name in ("br", "Br", "BR") for end in ("", "/", " /")},
    },
)
