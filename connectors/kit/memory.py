"""The memory that sources' replies may take, alone and together.

A reply counts by its weight: an upper estimate of what parsing it takes, made while it arrives. What
becomes of the parsed values cannot be seen, so a call or a walk is taken to hold on to its heaviest
reply until it ends. Code that collects many replies says so with `collecting`.
"""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

from connectors.kit.errors import MemoryInUse, ReplyTooLarge

MIB = 2**20
DEFAULT_BUDGET = 576 * MIB

# The body, the parser's copy, and four bytes a character, which one emoji makes of a whole text.
_PER_BYTE = 6
# Long texts have few marks, and are copied whole while they are decoded and become rows.
_LEAST_PER_BYTE = 10
# What CPython takes for an object, a list, one more value and a key, with the parser's own nodes.
_PER_MARK = {ord("{"): 168, ord("["): 96, ord(","): 88, ord(":"): 72}
_ALL_BUT_MARKS = bytes(set(range(256)) - _PER_MARK.keys())
_MOST_MEASURED = 5000
_RAISE_IT = "ask the service's operator to raise CONNECTORS_REPLY_MEMORY"


def weigh(chunk: bytes) -> int:
    """The most memory that this piece of a JSON text takes when it is parsed."""
    marks = chunk.translate(None, _ALL_BUT_MARKS)
    structure = sum(cost * marks.count(mark) for mark, cost in _PER_MARK.items())
    return max(_PER_BYTE * len(chunk) + structure, _LEAST_PER_BYTE * len(chunk))


def size_of(value: object, at_most: int) -> int:
    """What a small value really takes. A large one is not worth measuring, and gives `at_most`."""
    size, count, level = 0, 0, [value]
    while level:
        size, count = size + sum(map(sys.getsizeof, level[:_MOST_MEASURED])), count + len(level)
        if size >= at_most or count > _MOST_MEASURED:
            return at_most
        level = gc.get_referents(*level)
    return size


class Budget:
    """The bytes that the replies of all accounts may weigh together."""

    def __init__(self, size: int = DEFAULT_BUDGET) -> None:
        self.size = size
        self.per_account = size * 2 // 3
        self.used = 0
        self.make_room: Callable[[Allowance | None], None] = lambda allowance: None
        """Drops what is kept only to save requests: that of one account, or with None that of all."""

    def limit_for(self, held: int) -> int:
        """The last ninth is for accounts that hold little, so that heavy ones cannot shut them out."""
        return self.size if held <= self.size // 36 else self.size * 8 // 9


class Allowance:
    """One account's part of the budget."""

    def __init__(self, budget: Budget, source_name: str) -> None:
        self.used = 0
        self._budget = budget
        self._source_name = source_name

    def take(self, weight: int, beside: int) -> None:
        """`beside` is what the same call holds already, which no waiting will free."""
        budget = self._budget
        if beside + weight > budget.per_account:
            raise ReplyTooLarge(
                f"{self._source_name} sent more than can be read in {budget.per_account // MIB} MiB of "
                f"memory. Narrow the sync with a filter, or {_RAISE_IT}."
            )
        if self._over_share(weight):
            budget.make_room(self)
        if self._over_share(weight):
            raise MemoryInUse(
                f"This account's replies from {self._source_name} fill its share of the service's memory. "
                f"Try again later; if it lasts, narrow the sync with a filter, or {_RAISE_IT}."
            )
        if self._over_budget(weight):
            budget.make_room(None)
        if self._over_budget(weight):
            raise MemoryInUse("The service's memory for replies is in use by other calls. Try again later.")
        self.used += weight
        budget.used += weight

    def give_back(self, weight: int) -> None:
        self.used -= weight
        self._budget.used -= weight

    def _over_share(self, weight: int) -> bool:
        return self.used + weight > self._budget.per_account

    def _over_budget(self, weight: int) -> bool:
        return self._budget.used + weight > self._budget.limit_for(self.used + weight)


class Holding:
    """What one reply, call or walk has taken from its account's allowance."""

    def __init__(self, outer: "Holding | None" = None, *, adds_up: bool = False) -> None:
        self.allowance: Allowance | None = None
        self.weight = 0
        self._outer = outer
        self._adds_up = adds_up
        self._closed = False

    def grow(self, allowance: Allowance, weight: int) -> None:
        allowance.take(weight, beside=self._with_outer())
        self.allowance = allowance
        self.weight += weight

    def shrink_to(self, weight: int) -> None:
        if self.allowance and weight < self.weight:
            self.allowance.give_back(self.weight - weight)
            self.weight = weight

    def hand_over(self, keeper: "Holding | None") -> None:
        """What was read lives on with `keeper`."""
        if keeper and not keeper._closed and self.allowance and keeper.allowance in (None, self.allowance):
            heaviest = max(keeper.weight, self.weight)
            keeper.allowance, keeper.weight, self.weight = self.allowance, keeper.weight + self.weight, 0
            if not keeper._adds_up:
                keeper.shrink_to(heaviest)

    def close(self) -> None:
        self.shrink_to(0)
        self._closed = True

    def _with_outer(self) -> int:
        return self.weight + (self._outer._with_outer() if self._outer else 0)


_current: ContextVar[Holding | None] = ContextVar("holding", default=None)


@contextmanager
def holding(*, within: bool = False, adds_up: bool = False) -> Iterator[Holding]:
    """Count the replies read in this block until it ends or, if it is `within` another, that one does."""
    outer = _current.get() if within else None
    token = _current.set(held := Holding(outer, adds_up=adds_up))
    try:
        yield held
        held.hand_over(outer)
    finally:
        held.close()
        _current.reset(token)


def collecting() -> AbstractContextManager[object]:
    """Mark a block that keeps all the replies it reads, so that their memory adds up. Do not yield in it."""
    return holding(within=True, adds_up=True)
