"""Offset paging over lists that change between any two pages."""

import asyncio
import json
from bisect import insort
from random import Random

import pytest

from connectors import BadReply, TryLater
from connectors.liquidfeedback.client.lfapi import Reader, Site
from connectors.liquidfeedback.client.lfapi.endpoints import EVENT, FULL, ISSUE


class ShiftingList:
    """A client whose one list is handed to `change` before each page."""

    has_key = False

    def __init__(self, ids, size, change=lambda ids, offset: None):
        self.ids, self.size, self.change, self.requests = list(ids), size, change, 0
        self.smaller_pages = {}

    async def describe(self, login=False):
        return Site((2, 2, 3), FULL, self.size, self.size)

    async def rows(self, endpoint, query, login):
        self.requests += 1
        self.change(self.ids, query["offset"])
        return [{"id": id} for id in self.ids[query["offset"] :][: query["limit"]]]

    def read(self, endpoint=ISSUE, cursor=None):
        async def pages():
            return [page async for page in Reader(self, await self.describe()).ordered(endpoint, {}, cursor)]

        return asyncio.run(pages())

    def read_ids(self, **how):
        return [row["id"] for rows, _ in self.read(**how) for row in rows]


@pytest.mark.parametrize("size", [2, 3, 7, 25, 101])
def test_no_untouched_row_is_lost_whatever_is_inserted_and_deleted(size):
    for seed in range(200):
        random = Random(seed)
        before = sorted(random.sample(range(0, 10**6, 2), random.choice([0, 1, size, size * 3, 400])))
        deleted, bursts = set(), [random.choice([1, 2, size, size * 5, 1000]) for _ in range(12)]

        def change(ids, offset, random=random, deleted=deleted, bursts=bursts):
            while bursts and random.random() < 0.4:
                count, start = (
                    bursts.pop(),
                    random.choice([0, max(offset - 1, 0), random.randint(0, len(ids))]),
                )
                if random.random() < 0.5:
                    deleted.update(ids[start : start + count])
                    del ids[start : start + count]
                else:
                    below = random.choice([10**6, *ids[start : start + 1]]) + 2
                    for id in {random.randrange(1, below, 2) for _ in range(count)} - set(ids):
                        insort(ids, id)

        read = ShiftingList(before, size, change).read_ids()

        assert set(before) - deleted <= set(read), seed
        assert read == sorted(set(read)), seed


@pytest.mark.parametrize("size", [2, 5, 50])
def test_a_walk_resumes_from_any_cursor_after_any_shift(size):
    pages = ShiftingList(range(5000, 5200), size).read()
    for number, (_, cursor) in list(enumerate(pages[:-2]))[::3]:
        rest = [row["id"] for rows, _ in pages[number + 1 :] for row in rows]
        for ids in ([*range(4321), *range(5000, 5200)], rest, range(rest[0] - 1, 5200)):
            assert ShiftingList(ids, size).read_ids(cursor=json.loads(json.dumps(cursor))) == rest


def test_a_cursor_of_1_0_0_has_a_bare_key():
    assert ShiftingList(range(1, 30), 10).read_ids(cursor=[5, 10]) == list(range(11, 30))
    assert ShiftingList(range(30, 0, -1), 10).read_ids(endpoint=EVENT, cursor=[5, -21]) == list(
        range(20, 0, -1)
    )


def test_a_still_list_is_read_in_full_pages_with_a_small_overlap():
    client = ShiftingList(range(100_000), 1001)

    assert client.read_ids() == client.ids
    assert client.requests == 101


def test_a_few_deletions_before_every_page_cost_no_request():
    client = ShiftingList(range(10_000), 1001, lambda ids, offset: offset and ids.__delitem__(slice(5)))

    assert client.read_ids() == list(range(10_000))
    assert client.requests == 11


def test_new_events_push_no_old_one_out_of_the_walk():
    def log_events(ids, offset):
        if offset and ids[0] < 300:
            ids[:0] = range(ids[0] + 70, ids[0], -1)

    client = ShiftingList(range(100, 0, -1), 10, log_events)

    assert client.read_ids(endpoint=EVENT) == list(range(100, 0, -1))


def test_a_list_whose_seam_is_never_found_fails():
    class Endless(ShiftingList):
        async def rows(self, endpoint, query, login):
            return [{"id": id} for id in range(query["limit"])]

    with pytest.raises(TryLater, match="shift faster"):
        Endless([], 10).read()


def test_a_list_out_of_order_fails():
    with pytest.raises(BadReply, match="order"):
        ShiftingList([1, 3, 2], 10).read()
