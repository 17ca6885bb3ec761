"""A mass removal waits."""

from datetime import datetime

import httpx
import pytest

from connectors import BadReply, Batch, Kept, Listed, Removed, Seen, TryLater, Unauthorized
from synchronizer.ledger import holds, removals
from tests.harness import ADMIN_TOKEN
from tests.ledger.rig import HOUR, MINUTE, NOTHING, sent
from tests.ledger.shelf import GUEST_KEY, NOTE, TAG, ids, note


@pytest.fixture
def settings():
    return {"page_size": 1000, "admin_token": ADMIN_TOKEN}


@pytest.fixture
def sync(rig, shelf):
    """100 notes: 1 to 40 in a, 41 to 80 in b, the rest in c."""
    shelf.notes = {number: ("abc"[(number - 1) // 40], "first") for number in range(1, 101)}
    return rig.synced()


def take(shelf, numbers):
    return {number: shelf.notes.pop(number) for number in numbers}


def run(rig, sync, after=MINUTE):
    """What was sent and removed, by number."""
    rig.clock.advance(after)
    _, *changes = sent(sync.run(), sync.types[0])
    return tuple(sorted(int(each.strip("|")) for each in some) for some in changes)


def held(rig):
    return sum(hold.rows for hold in rig.call(rig.service.database.read(holds.current)))


@pytest.mark.parametrize(
    ("rows", "gone", "waits"),
    [
        (30, 19, False),
        (30, 20, True),
        (100, 20, False),
        (100, 21, True),
        (6000, 1000, False),
        (6000, 1001, True),
    ],
)
def test_the_threshold(rig, shelf, rows, gone, waits):
    shelf.tags = dict.fromkeys(range(rows), "red")
    sync = rig.sync([TAG])
    sync.run(check=False)
    shelf.tags = dict.fromkeys(range(gone, rows), "red")
    assert len(run(rig, sync)[1]) == (0 if waits else gone)


def test_a_source_that_is_empty_for_a_while_loses_nothing_and_sends_nothing(rig, shelf, sync):
    notes = take(shelf, range(1, 101))
    shelf.log.clear()
    assert run(rig, sync) == run(rig, sync, 50 * MINUTE) == ([], [])
    assert shelf.log.count("folders") == 2, "one walk each"
    shelf.notes = notes
    assert sent(rig.run(sync, after=MINUTE)) == sent(rig.run(sync)) == NOTHING
    assert held(rig) == 0


def test_the_first_walk_after_the_hold_reads_everything_and_removes_what_stayed_missing(rig, shelf, sync):
    notes = take(shelf, range(1, 31))
    run(rig, sync)
    rig.restart()
    shelf.notes |= {1: notes[1], 2: ("a", "back, and edited"), 3: ("c", "first")}
    assert run(rig, sync, 58 * MINUTE) == ([2, 3], [])
    shelf.at("c", BadReply("Nonsense."))
    rig.fail(sync, after=3 * MINUTE)
    assert held(rig) == 27
    shelf.log.clear()
    assert run(rig, sync) == ([], list(range(4, 31)))
    assert "b listed" in shelf.log
    assert (sync.mirror, held(rig)) == (shelf.expected(sync), 0)


def test_additions_and_edits_flow_meanwhile_and_a_full_run_has_the_held_rows(rig, shelf, sync):
    sync.enable_webhooks()
    take(shelf, range(1, 41))
    shelf.notes[101] = ("c", "new")
    rig.check()
    assert len(sync.mirror[NOTE]) == 101
    shelf.edit(50, "second")
    assert run(rig, sync) == ([50, 101], [])
    sync.last_synchronized_at = None
    assert run(rig, sync) == (list(range(1, 102)), [])
    rig.clock.advance(HOUR)
    rig.check()
    assert sync.mirror == shelf.expected(sync)


def test_a_row_that_was_back_for_a_moment_waits_anew(rig, shelf, sync):
    notes = take(shelf, range(1, 31))
    run(rig, sync)
    shelf.notes[1] = notes[1]
    run(rig, sync, 30 * MINUTE)
    take(shelf, [1])
    assert run(rig, sync) == ([], [])
    assert run(rig, sync, 30 * MINUTE) == ([], list(range(2, 31)))
    assert run(rig, sync, 31 * MINUTE) == ([], [1])


def test_small_steps_do_not_drain_a_type(rig, shelf, sync):
    removed = []
    for start in range(1, 91, 10):
        take(shelf, range(start, start + 10))
        removed += run(rig, sync)[1]
    assert (removed, held(rig)) == (list(range(1, 21)), 70)


def test_removals_of_over_an_hour_ago_do_not_count(rig, shelf, sync):
    for start in (1, 16, 31):
        take(shelf, range(start, start + 15))
        assert len(run(rig, sync, HOUR + MINUTE)[1]) == 15


def test_a_small_removal_is_quick_as_a_hold_ends_and_just_after(rig, shelf, sync):
    take(shelf, range(1, 51))
    run(rig, sync)
    take(shelf, [51])
    assert run(rig, sync, HOUR) == ([], list(range(1, 52)))
    take(shelf, [52])
    assert run(rig, sync) == ([], [52])


@pytest.mark.parametrize("edit", [{"filter": {"shelf_folders": ["c"]}}, {"fields": {"key": GUEST_KEY}}])
def test_what_an_edit_leaves_out_goes_at_once(rig, shelf, sync, edit):
    shelf.notes |= dict.fromkeys(range(101, 200), ("c", "first"))
    rig.run(sync)
    sync.reconfigure(**edit)
    rig.run(sync, after=MINUTE)


def test_going_back_to_an_earlier_filter_revives_no_row(rig, shelf, sync):
    sync.reconfigure(filter={"shelf_folders": ["c"]})
    rig.run(sync)
    take(shelf, range(1, 61))
    sync.reconfigure(filter={})
    rig.run(sync)
    take(shelf, range(61, 101))
    assert run(rig, sync) == ([], []), "and the next mass removal waits again"


def test_nor_does_it_when_its_first_walk_is_finished_by_a_later_run(rig, shelf, sync):
    sync.reconfigure(filter={"shelf_folders": ["c"]})
    rig.run(sync)
    sync.reconfigure(filter={})
    rig.fibery.retries = 0
    shelf.at("b", TryLater("The shelf is busy."))
    rig.fail(sync)
    take(shelf, range(1, 31))
    rig.run(sync)


def test_an_unnamed_sibling_does_not_pass_for_an_edit(rig, shelf):
    shelf.notes = dict.fromkeys(range(1, 101), ("a", "first"))
    first = rig.sync(filter={"sync_name": ""})
    second = rig.sync([NOTE, TAG], first.filter, account=first.account)
    for sync in (first, second) * 2:
        rig.run(sync, after=2)
    shelf.notes = {}
    run(rig, first)
    assert len(first.mirror[NOTE]) == 100


@pytest.mark.parametrize("already_held", [False, True])
def test_with_no_hold_period_a_second_walk_confirms(rig, shelf, sync, already_held):
    take(shelf, range(1, 101))
    if already_held:
        run(rig, sync)
    rig.restart(hold_removals=0)
    shelf.log.clear()
    assert len(run(rig, sync)[1]) == 100
    assert shelf.log == ["folders", "identify"] * (1 if already_held else 2)


def test_a_lost_login_fails_the_run_as_the_hold_begins_and_as_it_ends(rig, shelf, sync):
    take(shelf, range(1, 101))
    for pause in (MINUTE, HOUR):
        shelf.at("identify", Unauthorized("Log in again."))
        assert rig.fail(sync, after=pause).status == 401
        assert len(sync.mirror[NOTE]) == 100
        run(rig, sync)
    assert sync.mirror[NOTE] == {}


def test_rows_of_an_unreadable_part_stay_held_and_cost_one_complete_walk_a_period(rig, shelf, sync):
    take(shelf, range(2, 51))
    run(rig, sync)
    shelf.broken.add("a")
    assert run(rig, sync, HOUR) == ([], list(range(41, 51)))
    shelf.log.clear()
    run(rig, sync)
    assert (held(rig), "c listed" in shelf.log) == (39, False)
    shelf.broken.clear()
    assert run(rig, sync, HOUR) == ([], list(range(2, 41)))


def test_what_a_connector_learns_of_held_rows(rig, shelf, monkeypatch):
    monkeypatch.setattr(removals, "WINDOW", 7)
    learned = []

    def script(*steps):
        async def walk(walk):
            for step in steps:
                yield step
            learned.append(
                (await walk.count(), await walk.unknown([1, 2, 50]), bool(walk.earlier_checkpoints))
            )

        shelf.script = walk

    script(Batch([note(number) for number in range(1, 51)]), Listed("", "mark"))
    sync = rig.sync()
    sync.run()
    script(Removed(range(1, 31)), Kept("", "mark"))
    assert run(rig, sync) == ([], [])
    script(Kept("", "mark"))
    run(rig, sync)
    assert (learned[-1], held(rig)) == ((20, [1, 2], True), 30), "a skipped part proves nothing"
    script(Seen([1, 29, 30]), Removed([30]), Kept("", "mark"))
    run(rig, sync)
    assert (learned[-1][1], held(rig)) == ([1, 2], 28), "the walk may still read what it saw"
    script(Seen([1, 29, *range(31, 51)]))
    assert run(rig, sync, HOUR) == ([], [*range(2, 29), 30])
    assert learned[-1][2] is False


def test_a_new_deadline_counts(rig, shelf, sync):
    take(shelf, range(1, 41))
    run(rig, sync)
    for seconds, removed in ((3 * HOUR, []), (0, ids(*range(1, 41)))):
        rig.call(rig.service.database.write(holds.set_deadline, [1], rig.clock() + seconds))
        rig.clock.advance(2 * HOUR if seconds else 1)
        assert sorted(sent(sync.run())[2]) == sorted(removed)


def test_the_log_and_the_metrics_say_how_many_and_until_when(rig, shelf, sync):
    take(shelf, range(1, 41))
    run(rig, sync)
    (line,) = rig.logged("removals held")
    assert (line["type"], line["rows"], line["sync"]) == (NOTE, 40, sync.filter["sync_name"])
    text = httpx.get(f"{rig.url}/metrics", auth=("", ADMIN_TOKEN), trust_env=False).text
    figures = dict(each.rsplit(" ", 1) for each in text.splitlines() if each.startswith("connectors_held"))
    until = float(figures[f'connectors_held_removals_until_seconds{{type="{NOTE}"}}'])
    assert float(figures[f'connectors_held_removals{{type="{NOTE}"}}']) == 40
    assert until == pytest.approx(rig.clock() + HOUR, abs=5 * MINUTE)
    assert datetime.fromisoformat(line["until"]).timestamp() == int(until)


def test_held_rows_of_a_kept_part_do_not_make_the_rest_look_small(rig, shelf):
    shelf.notes = {number: ("a" if number <= 270 else "b", "first") for number in range(1, 301)}
    sync = rig.synced()
    take(shelf, range(2, 271))
    run(rig, sync)
    take(shelf, [300])
    assert run(rig, sync) == ([], [300])
    take(shelf, range(271, 300))
    assert (run(rig, sync), held(rig)) == (([], []), 269 + 29)


@pytest.mark.parametrize("name", ["its own", ""])
@pytest.mark.parametrize("edit", [{"shelf_folders": ["c"]}, {"sync_name": "another"}])
def test_a_hold_that_an_edit_left_behind_is_no_longer_reported(rig, shelf, name, edit):
    shelf.notes = dict.fromkeys(range(1, 31), ("a", "first"))
    sync = rig.synced(filter={"sync_name": name})
    shelf.notes = {}
    run(rig, sync)
    assert held(rig) == 30
    sync.reconfigure(filter=edit)
    rig.run(sync)
    assert held(rig) == 0
