"""Holds against each real connector's checkpoints, `Walk.count` and `Walk.unknown`."""

import copy
from random import Random

import pytest

from synchronizer.ledger import holds
from tests.ledger.rig import HOUR, MINUTE
from tests.sources import STAND_INS


def saved(source):
    """A function that puts the stand-in's data back as it is now."""
    shared = {id(each): each for each in (source, source.lock, source.clock, source.violations)}
    data = copy.deepcopy(vars(source), shared)
    return lambda: vars(source).update(data)


@pytest.mark.slow
@pytest.mark.parametrize("name", STAND_INS)
def test_held_rows_come_back_or_go(name, fibery, clock, serve_source, monkeypatch):
    monkeypatch.setattr(holds, "_ALWAYS_OVER", 0)
    source, random = STAND_INS[name](clock=clock), Random(5)
    sync = fibery.create_sync(fibery.connect(*source.account(serve_source(source))))

    def removed(after=MINUTE):
        clock.advance(after)
        return sum(map(len, sync.run(check=False).removed.values()))

    def delete_some():
        for _ in range(6):
            source.delete(random)

    for _ in range(12):
        source.add(random)
    removed(2 * HOUR)
    before, put_back = sync.snapshot(), saved(source)
    delete_some()
    assert removed() == removed() == 0
    put_back()
    assert removed() == 0
    assert sync.mirror == before

    delete_some()
    source.edit(random, "Edited meanwhile")
    assert removed() == 0
    assert "Edited meanwhile" in str(sync.mirror)
    assert removed(HOUR) > 0
    assert sync.mirror == sync.fresh_mirror()
