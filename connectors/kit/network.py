"""What the clients of all accounts share: the connections, the memory, and each host's slots."""

import asyncio
from collections import Counter, deque
from collections.abc import AsyncIterator, Callable, Hashable
from contextlib import asynccontextmanager
from pathlib import Path
from weakref import WeakValueDictionary

import httpx

from connectors.kit.errors import RateLimited
from connectors.kit.guard import GuardedBackend, HostPolicy
from connectors.kit.memory import Budget

MAX_WAITING_PER_HOST = 500


class _Host:
    """Hands out one host's slots. Accounts take turns, and the last free slot is for one that has none.

    A request cannot be taken back, so that is the only way to serve others beside an account that hangs.
    """

    def __init__(self, slots: int) -> None:
        self._free = slots
        self._running: Counter[Hashable] = Counter()
        self._waiting: dict[Hashable, deque[asyncio.Future[None]]] = {}

    def is_full_for(self, account: Hashable) -> bool:
        """A full queue still takes an account that has less than an equal share of it."""
        if self._running.total() + sum(map(len, self._waiting.values())) < MAX_WAITING_PER_HOST:
            return False
        share = MAX_WAITING_PER_HOST // len({account, *self._running, *self._waiting})
        return self._running[account] + len(self._waiting.get(account, ())) >= share

    async def enter(self, account: Hashable) -> None:
        turn = asyncio.get_running_loop().create_future()
        self._waiting.setdefault(account, deque()).append(turn)
        self._hand_out()
        try:
            # Shielded, so that a turn is either in the queue or granted, and never cancelled.
            await asyncio.shield(turn)
        except asyncio.CancelledError:
            if turn.done():
                self.leave(account)
            else:
                self._waiting[account].remove(turn)
                if not self._waiting[account]:
                    del self._waiting[account]
            raise

    def leave(self, account: Hashable) -> None:
        self._free += 1
        self._running -= Counter([account])
        if account in self._waiting:
            self._waiting[account] = self._waiting.pop(account)  # To the back of the line.
        self._hand_out()

    def _hand_out(self) -> None:
        while self._free and self._waiting:
            account = min(self._waiting, key=self._running.__getitem__)
            if self._free == 1 and self._running[account]:
                return
            self._free -= 1
            self._running[account] += 1
            self._waiting[account].popleft().set_result(None)
            if not self._waiting[account]:
                del self._waiting[account]


class Network:
    """One for the whole service. `on_request` gets a source and an outcome, `on_warning` a message."""

    def __init__(
        self,
        transport: httpx.AsyncBaseTransport,
        on_request: Callable[[str, str], None] | None = None,
        on_warning: Callable[[str], None] | None = None,
        budget: Budget | None = None,
        *,
        guard: GuardedBackend | None = None,
        ca_file: Path | None = None,
    ) -> None:
        self.transport = transport
        self.on_request = on_request or (lambda source, outcome: None)
        self.on_warning = on_warning or (lambda message: None)
        self.budget = budget or Budget()
        # For a source that is not read by HTTP. The transport has its own.
        self.guard = guard or GuardedBackend(HostPolicy())
        self.ca_file = ca_file
        self._hosts: WeakValueDictionary[tuple[str, bytes], _Host] = WeakValueDictionary()

    @asynccontextmanager
    async def turn(self, source: str, url: httpx.URL, slots: int, account: Hashable) -> AsyncIterator[None]:
        host = self._hosts.setdefault((source, url.netloc), _Host(slots))
        if host.is_full_for(account):
            raise RateLimited(f"Too many calls are waiting for {url.host}. Try again in a minute.")
        await host.enter(account)
        try:
            yield
        finally:
            host.leave(account)
