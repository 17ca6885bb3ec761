"""Which operation does a `lastSynchronizedAt` mean?

Fibery never confirms an operation. It only sends the start or the end, by its own clock, of the last
one that it counted. A name that is empty or was copied can stand for several syncs, so the latest
operation under it need not be the caller's. What always holds is that Fibery notes one time for an
operation: once a time can only mean that operation, no other time does.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

SKEW = 5 * 60 + 30
"""Five minutes between the clocks, and some time for a call to travel."""
LATE = 3600
"""Fibery may note the time only after it has applied the rows."""
_SIGNS_LAST = 86400
_PUNCTUAL_TIMES = 24


@dataclass(frozen=True, eq=False)
class Operation:
    """One run of all of a sync's types."""

    asked: float | None
    """Its `lastSynchronizedAt`."""
    began: float
    ended: float
    finished: bool
    """Fibery read it to its end, and so may have counted it."""
    merged: bool = False
    """It may be several, which came with no `operationId` to tell them apart."""

    def fits(self, time: float) -> bool:
        earlier = self.asked is None or self.asked < time
        return self.finished and earlier and self.began - SKEW <= time <= self.ended + LATE + SKEW

    def is_near(self, time: float) -> bool:
        """It fits, and not only if the time was noted late."""
        return self.fits(time) and time <= self.ended + SKEW


class History:
    """The operations under one name, oldest first, with the one that now asks with `asked`."""

    def __init__(self, operations: Sequence[Operation], asked: float) -> None:
        self._operations = operations
        self._asked = asked
        self._by_end = sorted((each for each in operations if each.finished), key=lambda each: each.ended)
        self._longest = max((each.ended - each.began for each in operations), default=0)
        self.shared = False
        """Lately, times came that one sync would not send."""
        self.may_be_shared = False
        """The same, or a sync began anew: a copy, or a forced full run."""
        self._look_for_other_syncs()

    def candidates(self) -> list[Operation]:
        """All operations that the asked time may mean."""
        first = self._operations[0]
        # Unless the history starts with a first run, its early times may mean operations before it.
        whole_from = -math.inf if first.asked is None else first.began + LATE + SKEW
        taken: set[Operation] = set()
        times = {None, self._asked}
        for asking in self._operations:
            if asking.asked is None or asking.asked in times:
                continue
            times.add(asking.asked)
            match self._meant_by(asking.asked, taken, before=asking.began):
                case [only] if not only.merged and (asking.asked > whole_from or only.is_near(asking.asked)):
                    taken.add(only)
        return self._meant_by(self._asked, taken)

    def always_punctual(self) -> bool:
        """Whether many times are on record, and none was noted late."""
        start = self._operations[0].began
        times = {each.asked for each in self._operations if each.asked is not None and each.asked >= start}
        return len(times) >= _PUNCTUAL_TIMES and all(
            any(each.is_near(time) for each in self._fitting(time)) for time in times
        )

    def _meant_by(self, time: float, taken: set[Operation], before: float = math.inf) -> list[Operation]:
        free = [each for each in self._fitting(time) if each not in taken and each.began <= before]
        # An operation that Fibery did not count is never taken. In an hourly sync it would leave
        # every later time with two meanings, though no second sync has shown itself.
        near = [] if self.may_be_shared else [each for each in free if each.is_near(time)]
        return near or free

    def _fitting(self, time: float) -> list[Operation]:
        low, high = (
            bisect_left(self._by_end, end, key=lambda each: each.ended)
            for end in (time - LATE - SKEW, time + self._longest + SKEW + 1)
        )
        return [each for each in self._by_end[low:high] if each.fits(time)]

    def _look_for_other_syncs(self) -> None:
        """One sync asks with the same time again, or with a later one that fits its last operation."""
        last: Operation | None = None
        last_time = -math.inf
        for each in self._operations:
            if last and each.began >= self._asked - _SIGNS_LAST:
                if each.asked is None:
                    self.may_be_shared = True
                elif each.asked < last_time or (each.asked > last_time and not last.fits(each.asked)):
                    self.may_be_shared = self.shared = True
            last = each if each.finished else last
            last_time = last_time if each.asked is None else each.asked
