"""How accounts share one host's slots."""

import asyncio

import httpx
import pytest

from connectors.kit.errors import RateLimited
from connectors.kit.network import Network

pytestmark = pytest.mark.anyio


class Host:
    """Each request holds its slot until the test ends it."""

    def __init__(self, slots):
        self.slots, self.running, self.tasks = slots, [], []
        self.network = Network(httpx.MockTransport(None))

    async def _request(self, account):
        async with self.network.turn("source", httpx.URL("http://source.test"), self.slots, account):
            self.running.append(account)
            try:
                await asyncio.Event().wait()
            finally:
                self.running.remove(account)

    async def ask(self, accounts):
        self.tasks += [asyncio.create_task(self._request(account), name=account) for account in accounts]
        return await self._settled()

    async def end(self, account):
        next(task for task in self.tasks if task.get_name() == account and not task.done()).cancel()
        return await self._settled()

    async def _settled(self):
        for _ in range(10):
            await asyncio.sleep(0)
        return "".join(sorted(self.running))


async def test_an_account_that_hangs_leaves_a_slot_to_the_others():
    host = Host(4)
    assert await host.ask("a" * 16) == "aaa"
    assert await host.ask("bbc") == "aaab"
    assert await host.end("b") == "aaac"
    assert await host.end("c") == "aaab"


async def test_a_freed_slot_goes_to_the_account_that_has_fewest():
    host = Host(4)
    await host.ask("a" * 16 + "b" * 16 + "c")
    assert await host.end("a") == "aabc"


async def test_with_one_slot_accounts_take_turns():
    host = Host(1)
    order = await host.ask("aaaabbc")
    for _ in range(6):
        order += await host.end(order[-1])
    assert order == "abcabaa"


async def test_a_waiter_that_gives_up_takes_no_slot_with_it():
    host = Host(1)
    await host.ask("abc")
    host.tasks[0].cancel()
    assert await host.end("b") == "c"


async def test_500_requests_may_wait_and_then_only_those_of_other_accounts():
    host = Host(1)
    await host.ask("a" * 501 + "b")
    [refused] = [task for task in host.tasks if task.done()]
    assert (refused, type(refused.exception())) == (host.tasks[500], RateLimited)
    assert await host.end("a") == "b"
