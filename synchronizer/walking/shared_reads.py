"""What the types of one run read once for all of them."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection, Hashable
from typing import Any, TypeVar

from connectors.kit.memory import Allowance, Holding, holding, size_of

T = TypeVar("T")

_LIFETIME = 600
_MOST_OPERATIONS = 100


class Replies:
    """The values that walks share. They count against their account's memory until the last keeper leaves."""

    def __init__(self, began: float) -> None:
        self.began = began
        self.users: set[str] = set()
        self.held = Holding(adds_up=True)
        self._keepers = 1
        self._values: dict[Hashable, Any] = {}
        self._reading: defaultdict[Hashable, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def get(self, key: Hashable, read: Callable[[], Awaitable[T]]) -> T:
        async with self._reading[key]:
            if key not in self._values:
                with holding(within=True) as held:
                    self._values[key] = await read()
                    held.shrink_to(size_of(self._values[key], at_most=held.weight))
                    held.hand_over(self.held)
        value: T = self._values[key]
        return value

    def keep(self) -> "Replies":
        """Whoever makes or keeps them also calls `release`."""
        self._keepers += 1
        return self

    def release(self) -> None:
        self._keepers -= 1
        if not self._keepers:
            self._values.clear()
            self.held.shrink_to(0)


class SharedReads:
    """Replies by operation. They are dropped once each type has them, and never reach a later run."""

    def __init__(self) -> None:
        self._by_operation: dict[str, Replies] = {}

    def join(
        self, operation: str | None, type_id: str, types: Collection[str], since: float, now: float
    ) -> Replies:
        """The caller must release them."""
        self.expire(now)
        replies = self._by_operation.pop(operation, None) if operation else None
        # A type that walks again has failed, and what it read may be why.
        if replies and (type_id in replies.users or replies.began < since):
            replies.release()
            replies = None
        replies = replies or Replies(max(now, since))
        replies.users.add(type_id)
        if not replies.users.issuperset(types):
            self._offer(operation, replies)
        return replies

    def expect_again(self, operation: str | None, type_id: str, replies: Replies) -> None:
        """The type will walk again through no fault of these replies, so it need not repeat them."""
        replies.users.discard(type_id)
        self._offer(operation, replies)

    def expire(self, now: float) -> None:
        self._drop(lambda replies: now - replies.began >= _LIFETIME)

    def make_room(self, allowance: Allowance | None) -> None:
        """Give up what waits for later types: that of one account, or of all. They will read it again."""
        self._drop(lambda replies: allowance in (None, replies.held.allowance))

    def _offer(self, operation: str | None, replies: Replies) -> None:
        if operation and operation not in self._by_operation and len(self._by_operation) < _MOST_OPERATIONS:
            self._by_operation[operation] = replies.keep()

    def _drop(self, unwanted: Callable[[Replies], bool]) -> None:
        for operation in [key for key, replies in self._by_operation.items() if unwanted(replies)]:
            self._by_operation.pop(operation).release()
