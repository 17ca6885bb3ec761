"""Numbers, times and reasons as people read them."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

_UNITS = [(86400, "day"), (3600, "hour"), (60, "minute"), (1, "second")]
WHY_FULL = {
    "first run": "Fibery gave no time of an earlier run: a first run, or one that was forced there",
    "too old": "the last run was over 30 days ago",
    "unknown time": "its last run is not on record: it was renamed, or the ledger was lost or restored",
    "reset": "everything was to be sent again: asked for here, or after a restore, an erasure or an edit",
    "edited": "its types, filter or credentials were edited",
    "ambiguous": "its runs cannot be told from another sync's, so it needs a name of its own",
    "field on": "a field was switched on in Fibery",
    "part mended": "a part that the last full run could not read is readable again",
    "part unreadable": "a full run is due, but would remove the rows of a part that cannot be read",
}


def number(value: int) -> str:
    return f"{value:,}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    size, unit = next((each for each in _UNITS if seconds >= each[0]), _UNITS[-1])
    return counted(int(seconds // size), unit)


def ago(moment: float, now: float) -> str:
    return "just now" if now - moment < 2 else f"{duration(now - moment)} ago"


def utc(moment: float) -> str:
    return datetime.fromtimestamp(moment, UTC).strftime("%Y-%m-%d %H:%M:%S UTC")


def minute(moment: float) -> str:
    return datetime.fromtimestamp(moment, UTC).strftime("%Y-%m-%d %H:%M UTC")


def took(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 60 else f"{seconds / 60:.0f} min"


FILTERS: dict[str, Callable[..., Any]] = {
    each.__name__: each for each in (number, counted, duration, ago, utc, minute, took)
}
