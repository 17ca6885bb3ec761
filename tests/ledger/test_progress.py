"""What a walk that is told to try later keeps, and what the values that it shares may weigh."""

import pytest

from connectors import BadReply, Batch, TryLater
from connectors.kit.errors import RateLimited
from connectors.kit.memory import MIB, Allowance, holding
from schema import Text
from synchronizer.walking import walker
from tests.harness import wait_until
from tests.ledger.rig import DAY, HOUR
from tests.ledger.shelf import NOTE, TAG, ShelfConnector, note

BUSY = "The shelf is busy."


@pytest.fixture
def cut_off(rig, shelf):
    """A sync whose first run read the folder a, and then gave up."""
    sync = rig.sync(fibery=rig.workspace(retries=0))
    shelf.at("b", TryLater(BUSY))
    assert rig.fail(sync).try_later
    shelf.log.clear()
    return sync


def listed(shelf):
    return "".join(point[0] for point in shelf.log if point.endswith(" listed"))


def test_later_runs_carry_on_so_that_no_folder_is_read_twice(rig, shelf, cut_off):
    shelf.at("c", TryLater(BUSY))
    assert rig.fail(cut_off).message == BUSY
    rig.run(cut_off)
    assert listed(shelf) == "bc"


def test_what_changed_behind_the_earlier_walk_comes_with_the_run_that_finishes_it(rig, shelf, cut_off):
    shelf.edit(1, "second")
    del shelf.notes[2]
    rig.run(cut_off)
    assert (listed(shelf), cut_off.mirror[NOTE]["|1|"]["name"]) == ("bca", "second")


@pytest.mark.parametrize(("after", "read"), [(DAY - HOUR, "bc"), (DAY + HOUR, "abc")])
def test_a_walk_is_carried_on_for_a_day(rig, shelf, cut_off, after, read):
    rig.run(cut_off, after=after)
    assert listed(shelf) == read


def test_a_walk_is_not_carried_on_once_the_type_has_changed(rig, shelf, cut_off):
    rig.connectors = [ShelfConnector(shelf, more_fields=[Text("mark", "Mark", "text")])]
    rig.restart()
    cut_off.reconfigure()
    cut_off.switch_field(NOTE, "mark", on=True)
    cut_off.run()
    assert [row["mark"] for row in cut_off.mirror[NOTE].values()] == ["first"] * 9


def test_an_earlier_walk_that_cannot_be_finished_gives_way_to_a_new_one(rig, shelf, cut_off):
    shelf.at("b", BadReply("That position is gone."))
    rig.run(cut_off)
    assert listed(shelf) == "abc"


def test_what_the_earlier_walk_read_does_not_stand_in_for_a_part_that_broke_since(rig, shelf, cut_off):
    shelf.broken.add("a")
    rig.clock.advance(HOUR)
    assert cut_off.run().modes == {NOTE: "delta"}


def test_the_watcher_carries_on_too_and_posts_nothing_that_only_the_earlier_walk_saw(rig, shelf):
    sync = rig.synced()
    sync.enable_webhooks()
    before, gone = sync.snapshot(), shelf.notes.pop(1)
    shelf.edit(4, "second")
    shelf.at("b", TryLater(BUSY))
    rig.check()
    shelf.notes[1] = gone
    shelf.at("a", TryLater(BUSY))
    rig.clock.advance(HOUR)
    rig.check()
    assert sync.mirror == before
    rig.clock.advance(HOUR)
    rig.check()
    sync.wait_for(lambda mirror: mirror == shelf.expected(sync))


@pytest.mark.parametrize(("error", "reads"), [(RateLimited, 1), (TryLater, 2)])
def test_shared_values_outlast_a_quota_but_no_other_failure(rig, shelf, error, reads):
    async def script(walk):
        await walk.shared("folders", lambda: shelf.passing("shared"))
        await shelf.passing("notes")
        yield Batch([note(1)])

    shelf.script = script
    shelf.at("notes", error(BUSY))
    rig.sync().run()
    assert shelf.log.count("shared") == reads


def test_one_walk_more_than_a_source_may_have_is_told_to_try_later(rig, shelf, monkeypatch):
    monkeypatch.setattr(walker, "MAX_WALKS_PER_SOURCE", 1)
    monkeypatch.setattr("synchronizer.delivery.CALL_SECONDS", 0)
    first, second = (rig.sync(fibery=rig.workspace(retries=0)) for _ in range(2))
    gate = shelf.gate("b")

    def try_the_second(*page):
        if gate.reached.is_set() and not refusals:
            refusals.append(rig.fail(second))
            gate.open()

    refusals = []
    first.run(on_page=try_the_second)
    assert (refusals[0].status, "Too many syncs" in refusals[0].message) == (429, True)


class TestMemory:
    @pytest.fixture
    def budget(self, rig):
        return rig.service.network.budget

    @pytest.fixture
    def allowance(self, budget):
        return Allowance(budget, "Shelf")

    @pytest.fixture
    def share(self, shelf, budget, allowance):
        """Has the notes' walk share a value from a reply of 300 MiB. Gives what was in use afterwards."""

        def share(value):
            async def read():
                with holding(within=True) as reply:
                    reply.grow(allowance, 300 * MIB)
                return value

            async def script(walk):
                await walk.shared("value", read)
                used.append(budget.used)
                yield Batch([note(1)])

            shelf.script, used = script, []
            return used

        return share

    def test_a_shared_value_counts_until_the_last_type_is_done(self, rig, shelf, budget, share):
        used = share(list(range(10_000)))
        shelf.at("tags", lambda: used.append(budget.used))
        rig.sync([NOTE, TAG]).run(concurrent=False)
        assert used == [300 * MIB] * 2
        wait_until(lambda: budget.used == 0)

    def test_a_small_value_counts_for_what_it_takes(self, rig, share):
        used = share({"packed": bytes(1000)})
        rig.sync().run()
        assert 1000 < used[0] < 2000

    def test_what_waits_for_a_type_that_never_comes_makes_room(self, rig, budget, share):
        def give_up(*page):
            raise InterruptedError

        used, sync = share(list(range(10_000))), rig.sync([NOTE, TAG], fibery=rig.workspace(retries=0))
        with pytest.raises(InterruptedError):
            sync.run(concurrent=False, on_page=give_up)
        assert budget.used == 300 * MIB
        sync.run()
        assert used == [300 * MIB] * 2

    def test_shared_values_that_fill_the_memory_do_not_stop_the_next_try(self, rig, shelf, allowance):
        async def read():
            with holding(within=True) as reply:
                reply.grow(allowance, 150 * MIB)
            return list(range(10_000))

        async def script(walk):
            for number in range(walk.position or 1, 6):
                await walk.shared(number, read)
                yield Batch([note(number)], position=number + 1)

        shelf.script, sync = script, rig.sync()
        sync.run()
        assert len(sync.mirror[NOTE]) == 5
