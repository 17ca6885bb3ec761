"""A commit that has left the end of the list is gone only if no tip still reaches it."""

import asyncio

import pytest

from connectors.kallithea.client.history import Mark, Shifted
from connectors.kallithea.walks.changes import Comparison

FIRST = {"raw_id": "first", "revision": 0, "date": "2026-01-01T00:00:00"}
RECENT = [Mark.of(FIRST), Mark("second", 1, "2026-01-02T00:00:00")]


class EndsAtFirst:
    """A Git history in which nothing is listed after the first commit."""

    is_git, estimated_last = True, 0

    async def find(self, commit):
        return FIRST

    async def windows(self, mark):
        if mark != RECENT[0]:
            raise Shifted
        yield []

    async def holds(self, commits):
        return True


async def none_unknown(hashes):
    return set()


@pytest.mark.parametrize(("tip", "gone"), [("first", {"second"}), ("second", None)])
def test_a_commit_that_a_moved_tip_names_is_not_proved_gone(tip, gone):
    comparison = Comparison(EndsAtFirst(), RECENT, set(), "", none_unknown)
    change = asyncio.run(comparison.change({tip}, {"main": tip}))
    assert (change and change.gone) == gone
