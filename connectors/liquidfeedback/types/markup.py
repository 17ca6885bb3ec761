"""LiquidFeedback's two wiki markups, as Markdown. Whatever is not markup stays literal text."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

_SPECIAL = re.compile(r"[\\`*_\[\]<~|]|&(?=#?\w{1,32};)")
_BLOCK_START = re.compile(r"^[#>+=-]|^\d{1,9}(?=[.)](?: |$))")
_HEADING = re.compile(r"(={1,6})([^=].*)")
_RULE = re.compile(r"-{3,}")
_SYMBOLS = {
    **{"(_)": "\xa0", "(-)": "\xad", "{--}": "–", "{---}": "—", "{...}": "…", "{.}": "·", "{EUR}": "€"},
    **{
        "{Ae}": "Ä",
        "{Oe}": "Ö",
        "{Ue}": "Ü",
        "{ae}": "ä",
        "{oe}": "ö",
        "{ue}": "ü",
        "{sz}": "ß",
        "{ss}": "ß",
    },
    **{"{->}": "→", "{<-}": "←", "{<->}": "↔", "{=>}": "⇒", "{<=}": "⇐", "{<=>}": "⇔"},
    **{"{C}": "©", "{R}": "®", "{TM}": "™", "{deg}": "°", "{'}": "′", "{''}": "″", "{%o}": "‰"},
    **{"{1/4}": "¼", "{1/2}": "½", "{3/4}": "¾", "{-}": "−", "{x}": "×", "{/}": "÷"},
}
_URL = r"(?:https?|ftp)://[^\s<>\[\]{}|\"]"


def _escaped(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", text)


def _code(text: str) -> str:
    return _escaped(text) if "`" in text else f"`{text}`"


def _link(text: str) -> str:
    url, _, label = text.partition(" ")
    return f"[{_escaped(label.strip())}](<{url}>)" if label.strip() else f"<{url}>"


# Each pattern has one group. None runs past a repeat of its own opening, which keeps the time linear.
_LITERALS: dict[str, Callable[[str], str]] = {
    r"\{\{((?:(?!\{\{|\}\}).)+)\}\}": _escaped,
    rf"\[({_URL}++(?: [^\[\]]*)?)\]": _link,
    # A bare address ends before final punctuation, and before the end of a style around it.
    rf"({_URL}*[^\W_](?:/(?!/))?)": _link,
    f"({'|'.join(map(re.escape, _SYMBOLS))})": _SYMBOLS.__getitem__,
}


@dataclass
class _Dialect:
    bullet: str
    heading_level: Callable[[int], int]
    line_end: str
    styles: Mapping[str, tuple[str, str]]
    """Patterns around more markup, and what Markdown puts before and after it."""
    literals: Mapping[str, Callable[[str], str]]

    def __post_init__(self) -> None:
        self._item = re.compile(rf"([{self.bullet}#]{{1,9}}) +(.*)")
        self._inline = re.compile("|".join([*self.literals, *self.styles]))
        self._rules: list[Callable[[str], str] | tuple[str, str]] = [
            *self.literals.values(),
            *self.styles.values(),
        ]

    def convert(self, text: str) -> str:
        blocks: list[str] = []
        previous, depth = "blank", 0
        for line in map(str.strip, text.splitlines()):
            kind, markdown, depth = self._line(line, depth)
            if kind != "blank":
                joints = {"item": "\n", "text": self.line_end} if kind == previous else {}
                blocks += [joints.get(kind, "\n\n"), markdown]
            previous = kind
        return "".join(blocks[1:])

    def _line(self, line: str, depth: int) -> tuple[str, str, int]:
        """Its kind, its Markdown, and how deep in a list it stands."""
        if not line:
            return "blank", "", 0
        if _RULE.fullmatch(line):
            return "block", "---", 0
        if line.endswith("=") and (heading := _HEADING.fullmatch(line)):
            level = self.heading_level(len(heading[1]))
            return "block", f"{'#' * level} {self._paragraph(heading[2].rstrip('='))}", 0
        if item := self._item.fullmatch(line):
            # Markdown would take a skipped level for code.
            depth = min(len(item[1]), depth + 1)
            marker = "1." if item[1].endswith("#") else "-"
            return "item", f"{'    ' * (depth - 1)}{marker} {self._paragraph(item[2])}", depth
        return "text", self._paragraph(line), 0

    def _paragraph(self, text: str) -> str:
        lines = (line.strip(" \t") for line in self._spans(text).strip().split("\n"))
        return "  \n".join(
            _BLOCK_START.sub(lambda m: f"{m[0]}\\" if m[0].isdigit() else f"\\{m[0]}", line) for line in lines
        )

    def _spans(self, text: str) -> str:
        pieces, end = [], 0
        for match in self._inline.finditer(text):
            group = match.lastindex or 0
            rule, inner = self._rules[group - 1], match[group]
            pieces += [
                _escaped(text[end : match.start()]),
                rule(inner) if callable(rule) else self._styled(inner, *rule),
            ]
            end = match.end()
        return "".join(pieces) + _escaped(text[end:])

    def _styled(self, text: str, before: str, after: str) -> str:
        """Markdown's marks must touch the words, so spaces move outside."""
        if not (words := text.strip()):
            return text
        leading, _, trailing = text.partition(words)
        return f"{leading}{before}{self._spans(words)}{after}{trailing}"


def _between(opening: str, closing: str) -> str:
    return f"{opening}((?:(?!{opening}|{closing}).)+){closing}"


_BOLD, _ITALIC, _PLAIN = ("**", "**"), ("*", "*"), ("", "")
_ROCKETWIKI = _Dialect(
    bullet="\\-",
    heading_level=lambda signs: max(5 - signs, 1),
    line_end="  \n",
    literals={**_LITERALS, _between(r"\|\|", r"\|\|"): _code},
    styles={
        _between(r"\*\*", r"\*\*"): _BOLD,
        _between("(?<!:)//", "(?<!:)//"): _ITALIC,
        **{_between(mark, mark): _PLAIN for mark in ("__", r"\+\+", "%%", "&&")},
        _between('"""', '"""'): ("‘", "’"),
        _between('""', '""'): ("“", "”"),
        _between(",,,", "'''"): ("‚", "‘"),
        _between(",,", "''"): ("„", "“"),
        _between("<<<", ">>>"): ("‹", "›"),
        _between("<<", ">>"): ("«", "»"),
    },
)
_TRADITIONAL = _Dialect(
    bullet="*",
    heading_level=lambda signs: signs,
    line_end="\n",
    literals={**_LITERALS, _between("<tt>", "</tt>"): _code, "(<br ?/?>)": lambda _: "\n"},
    styles={
        _between("'''''", "'''''"): ("***", "***"),
        _between("'''", "'''"): _BOLD,
        _between("''", "''"): _ITALIC,
        **{_between(f"<{tag}>", f"</{tag}>"): _PLAIN for tag in ("big", "small", "sup", "sub", "nobr")},
    },
)


def to_markdown(text: str | None, engine: str | None) -> str | None:
    """Text with no engine is RocketWiki. The engines other than these two are Markdown already."""
    dialect = {"rocketwiki": _ROCKETWIKI, "compat": _TRADITIONAL}.get(engine or "rocketwiki")
    return dialect.convert(text) if dialect and text else text
