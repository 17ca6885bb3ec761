"""Getters for the values that come in PostgreSQL's forms."""

from collections.abc import Callable
from datetime import date, datetime, timedelta

from schema import Record

_DAYS_IN = {
    "years": 365.25,
    "months": 30,
    "weeks": 7,
    "days": 1,
    "hours": 1 / 24,
    "minutes": 1 / 1440,
    "seconds": 1 / 86400,
}


def days(key: str) -> Callable[[Record], float | None]:
    """An interval, in seconds or in parts, with months and years as long as PostgreSQL takes them to be."""

    def get(record: Record) -> float | None:
        if (interval := record.get(key)) is None:
            return None
        parts = interval if isinstance(interval, dict) else {"seconds": interval}
        return round(float(sum(parts.get(unit, 0) * length for unit, length in _DAYS_IN.items())), 6)

    return get


def percent(key: str) -> Callable[[Record], float | None]:
    """A fraction given as `key_num` and `key_den`."""

    def get(record: Record) -> float | None:
        numerator, denominator = record.get(f"{key}_num"), record.get(f"{key}_den")
        return round(100 * numerator / denominator, 4) if numerator is not None and denominator else None

    return get


def day(key: str) -> Callable[[Record], date | None]:
    """A date. lfapi gives midnight in the server's zone, written in UTC: often the evening before."""

    def get(record: Record) -> date | None:
        midnight = record.get(key)
        return (datetime.fromisoformat(midnight) + timedelta(hours=13)).date() if midnight else None

    return get
