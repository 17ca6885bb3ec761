"""What is read out of free text: an author's address, and references to work."""

import re
from functools import lru_cache

_LOCAL_PART = r"[a-z0-9!#$%&'*+/=?^_`{|}~-]+"
_LABEL = r"[a-z0-9](?:[a-z0-9-]*[a-z0-9])?"
_ADDRESS = re.compile(rf"{_LOCAL_PART}(?:\.{_LOCAL_PART})*@(?:{_LABEL}\.)+{_LABEL}", re.IGNORECASE)
_ONLY_AN_ADDRESS = re.compile(r"[\w.+'-]+@[\w.-]*\w")
_LONGEST_AUTHOR = 500

_URL = re.compile(r"://\S+")
_REFERENCE = r"(?:(?<!&)#[1-9][0-9]{0,9}|(?<![^\W_])[A-Z][A-Z0-9]{1,19}-[1-9][0-9]{0,9})(?![^\W_])"
_IN_TEXT, _IN_REF = re.compile(_REFERENCE), re.compile(_REFERENCE, re.IGNORECASE)
_MOST_REFERENCES = 100


@lru_cache(maxsize=1024)
def split_author(author: str) -> tuple[str, str | None]:
    """The name and the email address. Git gives "Name <address>", but Mercurial takes any text."""
    author = author[:_LONGEST_AUTHOR].strip()
    name, bracket, rest = author.partition("<")
    inside = rest.partition(">")[0].strip() if bracket else author
    # Kallithea's own pattern, below, cuts an address short at a letter outside ASCII.
    if _ONLY_AN_ADDRESS.fullmatch(inside):
        return name.strip(), inside
    if ">" in rest:
        found = _ADDRESS.search(inside)
        return name.strip(), found[0] if found else inside or None
    if found := _ADDRESS.search(author):
        return author.replace(found[0], "").strip(' \t<>()[],;:"') or found[0], found[0]
    return name.strip(), None


def references(text: str = "", ref: str = "") -> str | None:
    """Each `#12` and `PROJ-12` in brackets, so that none is a part of another.

    Keys in the name of a ref are often in lower case. The fragment of a URL is no reference.
    """
    found = _IN_TEXT.findall(_URL.sub(lambda url: url[0].partition("#")[0], text)) + _IN_REF.findall(ref)
    distinct = list(dict.fromkeys(map(str.upper, found)))
    return " ".join(f"[{each}]" for each in distinct[:_MOST_REFERENCES]) or None
