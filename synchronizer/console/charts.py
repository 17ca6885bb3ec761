"""A sync's recent changes, as bars."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import Connection

from synchronizer.ledger import overview

HEIGHT = 40
_LEAST_HEIGHT = 4


@dataclass(frozen=True)
class Period:
    name: str
    step: int
    steps: int

    def start(self, now: float) -> float:
        """On a whole step, so that bars keep their rows from one look to the next."""
        return (now // self.step + 1 - self.steps) * self.step


SECONDS = Period("5 minutes", 10, 30)
MINUTES = Period("30 minutes", 60, 30)
HOURS = Period("24 hours", 3600, 24)
DAYS = Period("30 days", 86400, 30)


@dataclass
class Bar:
    start: float
    changed: int = 0
    removed: int = 0


@dataclass(frozen=True)
class Chart:
    period: Period
    bars: list[Bar]

    def heights(self, bar: Bar) -> tuple[float, float]:
        """Of the whole bar, and of its removals. Square roots keep one edit visible beside a first sync."""
        if not (total := bar.changed + bar.removed):
            return 0, 0
        highest = max(each.changed + each.removed for each in self.bars)
        height = max(HEIGHT * math.sqrt(total / highest), _LEAST_HEIGHT)
        return round(height, 1), round(height * bar.removed / total, 1)


def over(connection: Connection, keys: Collection[str], period: Period, now: float) -> dict[str, Chart]:
    start = period.start(now)
    charts = {key: Chart(period, [Bar(start + n * period.step) for n in range(period.steps)]) for key in keys}
    for key, slot, changed, removed in overview.change_counts(connection, keys, start, period.step):
        # Another replica's clock may be ahead.
        bar = charts[key].bars[min(int(slot), period.steps - 1)]
        bar.changed += int(changed)
        bar.removed += int(removed)
    return charts


def recent(connection: Connection, keys: Collection[str], now: float) -> dict[str, Chart]:
    """By the hour, or in finer steps for a sync that was only just set up."""
    first = overview.first_changes(connection, keys)
    charts: dict[str, Chart] = {}
    for period in (SECONDS, MINUTES):
        young = {key for key, at in first.items() if at >= period.start(now)}
        charts |= over(connection, young - charts.keys(), period, now)
    return charts | over(connection, set(keys) - charts.keys(), HOURS, now)
