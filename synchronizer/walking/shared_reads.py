"""What the types of one run read once for all of them."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection, Hashable
from typing import Any, TypeVar

T = TypeVar("T")

_LIFETIME = 600
_MOST_OPERATIONS = 100


class Replies:
    def __init__(self, began: float) -> None:
        self.began = began
        self.users: set[str] = set()
        self._values: dict[Hashable, Any] = {}
        self._reading: defaultdict[Hashable, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def get(self, key: Hashable, read: Callable[[], Awaitable[T]]) -> T:
        async with self._reading[key]:
            if key not in self._values:
                self._values[key] = await read()
        value: T = self._values[key]
        return value


class SharedReads:
    """Replies by operation. They are dropped once each type has them, and never reach a later run."""

    def __init__(self) -> None:
        self._by_operation: dict[str, Replies] = {}

    def join(
        self, operation: str | None, type_id: str, types: Collection[str], since: float, now: float
    ) -> Replies:
        self.expire(now)
        replies = self._by_operation.pop(operation, None) if operation else None
        # A type that walks again has failed, and what it read may be why.
        if replies is None or type_id in replies.users or replies.began < since:
            replies = Replies(max(now, since))
        replies.users.add(type_id)
        if operation and not replies.users.issuperset(types) and len(self._by_operation) < _MOST_OPERATIONS:
            self._by_operation[operation] = replies
        return replies

    def expire(self, now: float) -> None:
        self._by_operation = {
            key: each for key, each in self._by_operation.items() if now - each.began < _LIFETIME
        }
