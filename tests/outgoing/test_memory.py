"""What replies may weigh, alone and together. tests/safety/test_memory.py tries it on a process."""

import gzip
import tracemalloc

import httpx
import orjson
import pytest

from connectors import Http, OutcomeUnknown, ReplyTooLarge, collecting
from connectors.kit.errors import RateLimited
from connectors.kit.masking import Secrets
from connectors.kit.memory import MIB, Allowance, Budget, holding, weigh
from connectors.kit.network import Network
from tests.outgoing.wire import answer

pytestmark = pytest.mark.anyio

SHAPES = ["{}", "[[[[[[[[]]]]]]]]", '{"#":{"#a":{}}}', '{"#":"#"}', "999", '"ab"', '"😀"', f'"😀{"a" * 999}"']


@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: shape[:16])
def test_no_shape_of_json_takes_more_than_it_weighs(shape):
    body = f"[{','.join(shape.replace('#', str(n)) for n in range(2000))}]".encode()
    tracemalloc.start()
    try:
        value = orjson.loads(body)
        taken = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert len(value) == 2000
    assert len(body) < taken < weigh(body)


def test_an_account_may_take_384_mib_and_no_more():
    allowance = Allowance(Budget(), "Source")
    with pytest.raises(ReplyTooLarge, match=r"384 MiB of memory.*CONNECTORS_REPLY_MEMORY"):
        allowance.take(384 * MIB + 1, beside=0)
    allowance.take(384 * MIB, beside=0)
    with pytest.raises(RateLimited, match="its share"):
        allowance.take(1, beside=0)


def test_all_may_take_576_mib_of_which_64_are_for_accounts_that_hold_little():
    budget = Budget()
    first, second, *light = (Allowance(budget, "Source") for _ in range(7))
    first.take(384 * MIB, beside=0)
    second.take(128 * MIB, beside=0)
    for refused, weight in [(second, 1), (light[0], 16 * MIB + 1)]:
        with pytest.raises(RateLimited, match="in use by other calls"):
            refused.take(weight, beside=0)
    for allowance in light[:4]:
        allowance.take(16 * MIB, beside=0)
    with pytest.raises(RateLimited, match="in use by other calls"):
        light[4].take(1, beside=0)


class TestReading:
    @pytest.fixture
    def budget(self):
        return Budget(9000)

    @pytest.fixture
    def read(self, budget):
        async def spaces(request):
            return httpx.Response(200, content=b" " * (int(request.url.path[1:]) // 10))

        http = Http(Network(httpx.MockTransport(spaces), budget=budget), "source", "Source", 4, Secrets())
        return lambda weight, **options: http.request("GET", f"http://source.test/{weight}", **options)

    async def test_a_call_holds_its_heaviest_reply_until_it_ends(self, read, budget):
        with holding():
            for weight in (600, 3000, 1200, 3000, 60):
                await read(weight)
            assert budget.used == 3000
            with pytest.raises(ReplyTooLarge):
                await read(3010)
            assert budget.used == 3000
        assert budget.used == 0

    async def test_collected_replies_add_up(self, read, budget):
        with holding():
            with collecting():
                for _ in range(10):
                    await read(600)
                with pytest.raises(ReplyTooLarge):
                    await read(10)
            assert budget.used == 6000
        assert budget.used == 0

    async def test_a_write_whose_reply_is_too_large_may_have_happened(self, read, budget):
        with pytest.raises(OutcomeUnknown):
            await read(6010, write=True)
        assert budget.used == 0


async def test_a_small_reply_that_unpacks_to_millions_of_objects_is_given_up_early(start, http):
    server = await start(answer(gzip.compress(b"[" + b"{}," * 10**7, 1), Content_Encoding="gzip"))
    tracemalloc.start()
    try:
        with pytest.raises(ReplyTooLarge, match="384 MiB of memory"):
            await http.request("GET", server.url)
        assert tracemalloc.get_traced_memory()[1] < 16 * MIB
    finally:
        tracemalloc.stop()
