"""Whatever the network does, and whenever the service dies, no row is lost or wrongly removed."""

import itertools
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest

from connectors.registry import CONNECTORS
from fibery_simulator import AppError
from sandbox.faults import WEIGHTS
from tests.routes.world import World, shorten_timeouts

pytestmark = pytest.mark.slow

FAULTS = 1000
# A hold would hide a wrong mass removal, and delay a right one.
SETTINGS = {"page_size": 25, "hold_removals": 0}


class Follower:
    """One sync, held at every page to what its source really has."""

    def __init__(self, world, source_id, random):
        self.source, self.faults, self.random = world.sources[source_id], world.faults[source_id], random
        self.sync = world.fibery.create_sync(world.account(source_id))
        self.outcomes = Counter()

    def change_source(self):
        for _ in range(self.random.randint(2, 6)):
            self.random.choice([self.source.add, self.source.edit, self.source.delete])(self.random)
        self.truth = self.sync.fresh_mirror()

    def run(self):
        """Whether the run succeeded."""
        before = self.sync.snapshot()

        def check_page(type_id, number, answer):
            held, old, true = self.sync.mirror[type_id], before[type_id], self.truth[type_id]
            assert old.keys() & true.keys() <= held.keys(), f"{type_id} lost rows"
            for row_id, row in held.items():
                assert row in (true.get(row_id), old.get(row_id)), f"{type_id} got a row that never was"

        try:
            self.sync.run(on_page=check_page)
        except AppError as error:
            self.outcomes[error.status] += 1
            return False
        self.outcomes[200] += 1
        assert self.sync.mirror == self.truth
        return True

    def catch_up(self):
        assert any(self.run() for _ in range(100)), f"no run succeeds any more: {self.outcomes}"
        assert 500 not in self.outcomes


@pytest.mark.no_cover
def test_a_storm_of_faults_loses_no_row(tmp_path, connector, monkeypatch):
    random, statuses = Random(connector.id), set()
    with World(tmp_path, **SETTINGS) as world:
        follower = Follower(world, connector.id, random)
        faults, fibery, error_of = follower.faults, world.fibery, world.fibery.wire.error_of

        def noting_error(answer):
            # Mostly ask again after any error. A run that is given up could hide a swallowed fault.
            statuses.add(answer.status)
            error = error_of(answer)
            error.try_later |= insisting
            return error

        fibery.retries, fibery.retry_delay, fibery.wire.error_of = 100, 0, noting_error
        for storm in itertools.count():
            insisting = storm % 4 != 2
            follower.change_source()
            if storm % 4 == 3:
                # Full runs remove by omission, so they must meet faults over a filled mirror too.
                follower.sync.last_synchronized_at = None
            budget = random.randint(30, 60) if insisting else 15
            with monkeypatch.context() as patch, faults.storm(budget, random.uniform(0.25, 0.6)):
                shorten_timeouts(patch, 0.5)
                while faults.budget:
                    succeeded = follower.run()
            if not succeeded:
                follower.catch_up()
            # Far enough for the next delta to be exact, and now and then for the daily complete walk.
            world.clock.advance(random.choice([3600, 3600, 86400]))
            if (
                faults.injected.total() * len(CONNECTORS) >= FAULTS
                and faults.injected.keys() == WEIGHTS.keys()
            ):
                break
    assert faults.injected.total() >= FAULTS / len(CONNECTORS)
    assert {429, 502, 503} <= statuses <= {400, 401, 404, 429, 502, 503}
    assert not follower.source.violations


def test_a_killed_service_loses_no_row(tmp_path):
    random = Random(9)
    with World(tmp_path, process=True, **SETTINGS) as world, ThreadPoolExecutor(len(CONNECTORS)) as pool:
        followers = [Follower(world, connector.id, Random(connector.id)) for connector in CONNECTORS]

        def run_through_a_kill(retries):
            world.fibery.retries, world.fibery.retry_delay = retries, 0.5
            requests = threading.Semaphore(0)
            for follower in followers:
                follower.faults.on_request = requests.release
            runs = [pool.submit(follower.run) for follower in followers]
            for _ in range(random.randint(1, 40)):
                assert requests.acquire(timeout=60)
            world.service.kill()
            assert not all(run.done() and run.result() for run in runs), "the kill came too late"
            world.service.start()
            return [run.result() for run in runs]

        # The first sync, a delta, and a full run over a filled mirror.
        for full in (True, False, True):
            list(pool.map(Follower.change_source, followers))
            for follower in followers if full else ():
                follower.sync.last_synchronized_at = None
            # Fibery gives one run up. In the next it asks for the same page until the service is back.
            assert not all(run_through_a_kill(retries=0))
            assert all(run_through_a_kill(retries=240))
    assert not [violation for follower in followers for violation in follower.source.violations]
