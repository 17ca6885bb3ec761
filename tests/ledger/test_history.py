"""Matching times with operations, on far more histories than a running service could go through."""

import random

import pytest

from synchronizer.ledger.history import History, Operation
from tests.ledger.rig import HOUR, MINUTE


def live(chance, syncs, lateness):
    """Yields each history as a sync asks, with the operation that its time really means."""
    operations, counted = [], {}
    skew, now = chance.uniform(-300, 300), 1e9
    for _ in range(60):
        who = chance.randrange(syncs)
        asked, meant = counted.get(who, (None, None))
        now = max(now, (asked or 0) - skew) + chance.choice(
            [2, MINUTE, 12 * MINUTE, 30 * MINUTE, HOUR, 30 * HOUR]
        )
        if meant:
            yield History([*operations, Operation(asked, now, now, finished=False)], asked), meant
        fate = chance.choice(["counted"] * 6 + ["lost", "failed"])
        operations.append(Operation(asked, now, now + chance.choice([1, 26 * MINUTE]), fate != "failed"))
        began, now = now, operations[-1].ended
        if fate == "counted":
            counted[who] = chance.choice([began, now + chance.choice(lateness)]) + skew, operations[-1]


@pytest.mark.parametrize("syncs", [1, 2, 3])
def test_the_counted_operation_is_always_a_candidate(syncs):
    for seed in range(40):
        for history, meant in live(random.Random(seed), syncs, [0, 12 * MINUTE, 30 * MINUTE, HOUR]):
            assert meant in history.candidates(), seed


def test_a_lone_sync_is_never_taken_for_two():
    for seed in range(40):
        assert not any(history.shared for history, _ in live(random.Random(seed), 1, [0, HOUR])), seed
