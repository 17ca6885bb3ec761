"""Dates as people and templates write them, in English, German, French and Italian."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone, tzinfo

_MONTHS = (
    "january januar janner jaenner janvier gennaio",
    "february februar fevrier febbraio",
    "march marz maerz mrz mars marzo",
    "april avril aprile",
    "may mai maggio",
    "june juni juin giugno",
    "july juli juillet luglio",
    "august aout agosto",
    "september septembre settembre",
    "october oktober octobre ottobre",
    "november novembre",
    "december dezember decembre dicembre",
)
_WEEKDAYS = (
    "monday montag lundi lunedi",
    "tuesday dienstag mardi martedi",
    "wednesday mittwoch mercredi mercoledi",
    "thursday donnerstag jeudi giovedi",
    "friday freitag vendredi venerdi",
    "saturday samstag sonnabend samedi sabato",
    "sunday sonntag dimanche domenica",
)
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
_TIME = re.compile(
    r"(?:[ ,]+|(?<=\d)t)(?P<hour>\d\d?)(?:(?:[:h]|\.(?=\d\d ?uhr))(?P<minute>\d\d)|(?= ?(?:uhr|h|[ap]\.?m)))"
    r"(?::\d\d(?:[.,]\d+)?)? ?(?:(?P<half>[ap])\.?m\.?|uhr|h)?"
    rf" ?(?P<zone>{'|'.join(_ZONE_HOURS)})? ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
    r"(?: \([^()]*\))?$"
)
_FILLERS = re.compile(
    r"(?<=\d)(?:st|nd|rd|th|er|o|°)(?![a-z])|\b(?:the|of|at|am|den|der|um|le|a|il|alle|ore)\b"
)
_NOT_A_DATE = "is not a date. Write it like 2026-12-31 or 31.12.2026"


def read_date(text: str, zone: tzinfo | None) -> date:
    """The one day that the text can mean. A time with a zone of its own gives its day in `zone`."""
    try:
        moments = [datetime.fromisoformat(text.upper())]
    except ValueError:
        text = " ".join(text.split())
        moments = _readings(text) if len(text) < 200 else []
    try:
        days = sorted({(each.astimezone(zone) if zone and each.tzinfo else each).date() for each in moments})
    except OverflowError:
        days = []
    if len(days) > 1:
        named = (f"{day.day} {_MONTHS[day.month - 1].split()[0].title()} {day.year}" for day in days)
        raise ValueError(f"could be {' or '.join(named)}. Write {' or '.join(map(str, days))}")
    if not days:
        raise ValueError(_NOT_A_DATE)
    return days[0]


def _readings(text: str) -> list[datetime]:
    letters = unicodedata.normalize("NFKD", text).casefold()
    text = "".join(
        str(unicodedata.decimal(each, each)) for each in letters if not unicodedata.combining(each)
    )
    clock = time()
    if found := _TIME.search(text):
        text, clock = text[: found.start()], _time_of(found)
    text = _FILLERS.sub(" ", text)
    if not re.fullmatch(r"[a-z0-9 ,./-]+", text):
        return []
    parts = re.findall(r"[a-z]+|[0-9]+", text)
    weekdays = _starting_with(parts.pop(0), _WEEKDAYS, shortest=2) if len(parts) == 4 else range(1, 8)
    if len(parts) != 3 or not weekdays:
        return []
    days = _days(parts, text)
    fitting = [day for day in days if day.isoweekday() in weekdays]
    if days and not fitting:
        raise ValueError("names a weekday on which that date does not fall. Correct one of them")
    return [datetime.combine(day, clock) for day in fitting]


def _days(parts: list[str], text: str) -> list[date]:
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        return _existing(first, second, third)
    day_first, month_first = _existing(third, second, first), _existing(third, first, second)
    if not (first + second).isdigit() or re.search(r"\d\. ?\d", text):
        # Those who write dots put the day first.
        return day_first or month_first
    year_first = _existing(first, second, third) if "-" in text else []
    return day_first + month_first + year_first


def _existing(year: str, month: str, day: str) -> list[date]:
    if not (re.fullmatch(r"\d\d|\d{4}", year) and re.fullmatch(r"\d\d?", day)):
        return []
    days = []
    for number in [int(month)] if month.isdigit() else _starting_with(month, _MONTHS, shortest=3):
        for full_year in _years(year):
            with suppress(ValueError, OverflowError):
                days.append(date(full_year, number, int(day)))
    return days


def _years(text: str) -> list[int]:
    """The limits are fixed, so that a stored filter never changes its meaning."""
    year = int(text)
    if len(text) == 4:
        return [year]
    return [full for full in (1900 + year, 2000 + year) if 1940 <= full < 2069]


def _starting_with(word: str, names: Sequence[str], *, shortest: int) -> list[int]:
    numbered = enumerate(names, 1) if len(word) >= shortest else ()
    return [number for number, each in numbered if any(name.startswith(word) for name in each.split())]


def _time_of(found: re.Match[str]) -> time:
    hour = int(found["hour"])
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    offset = timedelta(hours=int(found["hours"] or 0), minutes=int(found["minutes"] or 0))
    offset *= -1 if found["sign"] == "-" else 1
    offset += timedelta(hours=_ZONE_HOURS.get(found["zone"], 0))
    if not (found["zone"] or found["sign"]):
        # Without a zone the time cannot move the day.
        return time()
    try:
        return time(hour, int(found["minute"] or 0), tzinfo=timezone(offset))
    except ValueError:
        raise ValueError(_NOT_A_DATE) from None
