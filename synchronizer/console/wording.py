"""Numbers and times as people read them."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

_UNITS = [(86400, "day"), (3600, "hour"), (60, "minute"), (1, "second")]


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


FILTERS: dict[str, Callable[..., Any]] = {
    each.__name__: each for each in (number, counted, duration, ago, utc)
}
