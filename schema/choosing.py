"""Choosing the one thing that a typed text names. A source only lists the candidates and their spellings."""

import heapq
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from difflib import get_close_matches
from typing import Generic, TypeVar

T = TypeVar("T")

_MOST_SHOWN = 20
_MOST_COMPARED = 200
_LONGEST_SHOWN = 200


@dataclass(frozen=True)
class Candidate(Generic[T]):
    """One thing that `choose` can pick, and how people may spell it. Blank spellings are ignored."""

    value: T
    """What `choose` returns. Candidates with equal values count as one."""
    label: str
    """Stands for it in a refusal, so it should show a spelling that names it alone."""
    _: KW_ONLY
    names: Sequence[str | None] = ()
    ids: Sequence[str | None] = ()
    """Spellings that win over another candidate's names, where both fit equally well."""


class ChoiceError(ValueError):
    """`choose` could not pick. Left uncaught, it reaches the user as a refusal with this message."""

    def __init__(self, message: str, choices: str) -> None:
        super().__init__(message)
        self.choices = choices


class NoMatch(ChoiceError):
    """No candidate fits the text."""


class ManyMatches(ChoiceError):
    """Several candidates fit the text equally well."""


def choose(
    text: str,
    candidates: Iterable[Candidate[T]],
    noun: str,
    *,
    hint: str = "",
    exact: bool = False,
    slugs: bool = False,
) -> T:
    """The value of the one candidate that `text` spells, or a `ChoiceError` that lists the choices.

    An exact spelling wins. Failing that, and unless `exact`, letter case, runs of white space and
    Unicode normal form are ignored; with `slugs`, hyphens and underscores count as spaces too.
    `hint` is a sentence that ends the refusal when nothing fits.
    """
    offered = list(candidates)
    loose = _folded_slug if slugs else folded
    matches = _matches(text, offered, [str] if exact else [str, _composed, loose])
    if len(matches) == 1:
        return matches[0].value
    # An address may hold a credential.
    given = "that address" if "://" in text else f'"{text[:_LONGEST_SHOWN]}"'
    if matches:
        choices = _listed(sorted(each.label for each in matches), len(matches))
        raise ManyMatches(f"More than one {noun} matches {given}. Give one of: {choices}.", choices)
    labels = list(dict.fromkeys(each.label for each in offered))
    choices = _listed(labels if len(labels) <= _MOST_SHOWN else _nearest(text, labels), len(labels))
    sentences = [
        f"No {noun} matches {given}{' exactly' if exact else ''}.",
        f"Give one of: {choices}." if choices else "",
        hint or ("" if choices else "This account sees none: check its rights."),
    ]
    raise NoMatch(" ".join(filter(None, sentences)), choices)


def _matches(
    text: str, offered: list[Candidate[T]], forms: Iterable[Callable[[str], str]]
) -> list[Candidate[T]]:
    for form in forms:
        wanted = form(text)
        found = [each for each in offered if wanted in map(form, filter(None, each.ids))] or [
            each for each in offered if wanted in map(form, filter(None, each.names))
        ]
        if found:
            # Values may be records, which no set can hold.
            values = [each.value for each in found]
            return [each for place, each in enumerate(found) if values.index(each.value) == place]
    return []


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def folded(text: str) -> str:
    """The form in which spellings are compared loosely."""
    words = _composed(unicodedata.normalize("NFD", text).casefold()).split()
    # People space the steps of a path as they like.
    return " ".join(words).replace(" /", "/").replace("/ ", "/")


def _folded_slug(text: str) -> str:
    return folded(re.sub("[_-]", " ", text))


def _nearest(text: str, labels: list[str]) -> list[str]:
    """Comparing is slow, so only the labels that share the most pairs of letters with the text are."""
    wanted = folded(text[:_LONGEST_SHOWN])
    pairs = {wanted[start : start + 2] for start in range(len(wanted))}
    likely = heapq.nlargest(_MOST_COMPARED, labels, lambda label: sum(map(label.lower().__contains__, pairs)))
    by_form = {folded(label[:_LONGEST_SHOWN]): label for label in likely}
    return [by_form[form] for form in get_close_matches(wanted, by_form, _MOST_SHOWN, cutoff=0)]


def _listed(labels: list[str], total: int) -> str:
    shown = [label[:_LONGEST_SHOWN] for label in labels[:_MOST_SHOWN]]
    return ", ".join(shown) + (f" and {total - len(shown)} more" if total > len(shown) else "")
