"""The promise, under any order of changes and mishaps. PROMISE_EXAMPLES=500 makes a longer search."""

import os
import tempfile
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from tests.ledger.rig import DAY, HOUR, MINUTE, Rig
from tests.ledger.shelf import FOLDERS, GUEST_KEY, KEY, NOTE, TAG
from tests.ledger.world import CASES, MISHAPS, NAMES, World

EXAMPLES = int(os.environ.get("PROMISE_EXAMPLES", 5))

who = st.sampled_from([0, 0, 0, *range(len(NAMES))])
twins = st.sampled_from([index for index, name in enumerate(NAMES) if NAMES.count(name) > 1])
folders = st.sampled_from(FOLDERS)
changes = st.lists(
    st.tuples(
        st.sampled_from(["edit", "edit", "delete", "delete", "move", "tag", "untag", "empty"]),
        st.integers(1, 12),
        st.sampled_from(["first", "second", "third"]),
        folders,
    ),
    min_size=1,
    max_size=4,
)
mishaps = st.sampled_from(MISHAPS)
points = st.sampled_from(["folders", "a", "a listed", "b", "b listed", "c", "c listed", "tags"])
pauses = st.sampled_from([2, 2, MINUTE, 4 * MINUTE, 12 * MINUTE, 30 * MINUTE, HOUR, DAY])
selections = st.fixed_dictionaries(
    {
        "types": st.sampled_from([[NOTE, TAG], [NOTE]]),
        "filter": st.sampled_from([{}, {"shelf_folders": ["a"]}, {"shelf_folders": ["b", "c"]}]),
        "fields": st.sampled_from([{"key": KEY}, {"key": GUEST_KEY}]),
    }
)
workspaces = st.fixed_dictionaries(
    {
        "stamp": st.sampled_from(["start", "end"]),
        "skew": st.sampled_from([0, -5 * MINUTE, 5 * MINUTE, 100]),
    }
)


class Promise(RuleBasedStateMachine):
    """`World.run` holds the assertions. The longer rules set up orders that chance would seldom find."""

    def __init__(self, database, reached):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.rig = Rig(database, Path(self.folder.name), page_size=7)
        self.world = World(self.rig, reached)

    def teardown(self):
        with self.folder, self.rig:
            pass

    @initialize(workspace=workspaces, order=st.permutations(range(10)), changes=changes)
    def connect(self, workspace, order, changes):
        """Every history opens with the hard cases, so that reaching them is no matter of luck."""
        self.world.connect(**workspace)
        only_a = {"types": [NOTE], "filter": {"shelf_folders": ["a"]}, "fields": {"key": KEY}}
        openings = [
            lambda: self.try_other_settings(0, only_a, changes, None),
            lambda: self.lose_the_ledger(0, [*changes, ("delete", 1, "", "")], "not applied"),
            lambda: self.lose_the_ledger(0, changes, "rebuilt"),
            lambda: self.break_a_part(0, "c", changes, lost=True, mended=True),
            lambda: self.answer_late(0, 5, 2),
            lambda: self.restore_a_backup(0, [("move", 12, "new", "a")], [("delete", 12, "", "")], 2),
            lambda: self.run_twins(2, [("edit", 1, "between the twins", "a")], 2),
            lambda: self.take_a_siblings_settings(4, {**only_a, "types": [NOTE, TAG]}, 2),
            lambda: self.switch_a_field(1, changes, None),
            lambda: self.run_while_empty(1),
        ]
        for index in order:
            self.world.change([("move", n, "first", FOLDERS[(n - 1) // 3]) for n in range(1, 10)])
            openings[index]()
        self.rest(0)

    @rule(changes=changes)
    def change(self, changes):
        self.world.change(changes)

    @rule(who=who, pause=pauses)
    def run(self, who, pause):
        self.world.wait(pause)
        self.world.run(who)

    @rule(who=who, before=changes, mishap=mishaps, point=points, during=changes, pause=pauses)
    def run_into_trouble(self, who, before, mishap, point, during, pause):
        self.world.change(before)
        self.world.run(who, mishap, point, during)
        self.run(who, pause)

    @rule(who=who, before=changes, mishap=mishaps, point=points, during=changes)
    def run_into_trouble_from_scratch(self, who, before, mishap, point, during):
        self.world.change(before)
        self.world.forget_time(who)
        self.world.run(who, mishap, point, during)

    @rule(who=who)
    def rest(self, who):
        """Whatever went before, and whatever its siblings do, a named sync falls silent."""
        self.world.set_broken(set())
        self.run(who, 2 * HOUR)
        self.run((who + 1) % len(NAMES), 2)
        self.run(who, 2)
        self.world.reached["named sync fell silent"] += self.world.syncs[who].has_own_name

    @rule(seconds=st.sampled_from([0, 0, 12 * MINUTE, 30 * MINUTE, HOUR]))
    def note_times_late(self, seconds):
        self.world.lateness = seconds

    @rule(who=twins, changes=changes, pause=pauses)
    def run_twins(self, who, changes, pause):
        self.world.run(who)
        self.world.change(changes)
        self.run(who ^ 1, pause)
        self.world.run(who)
        self.world.reached["twins ran a moment apart"] += pause == 2

    @rule(who=twins, selection=selections, pause=pauses)
    def take_a_siblings_settings(self, who, selection, pause):
        self.world.run(who)
        self.world.reconfigure(who ^ 1, selection)
        self.run(who ^ 1, pause)
        self.world.reconfigure(who, selection)
        self.world.syncs[who].pending_cases.add("took a sibling's settings")
        self.world.run(who)

    @rule(who=who, changes=changes, mishap=st.sampled_from([None, "not counted", "given up"]))
    def switch_a_field(self, who, changes, mishap):
        self.world.switch_field(who, on=False)
        self.world.change(changes)
        self.world.run(who, mishap)
        self.world.switch_field(who, on=True)
        self.world.run(who)

    @rule(who=who)
    def run_while_empty(self, who):
        self.world.run_while_empty(who)

    @rule(who=who, selection=selections)
    def reconfigure(self, who, selection):
        self.world.reconfigure(who, selection)

    @rule(who=who, selection=selections, changes=changes, mishap=st.sampled_from([None, "not counted"]))
    def try_other_settings(self, who, selection, changes, mishap):
        self.world.run(who)
        earlier = self.world.reconfigure(who, selection)
        self.world.change(changes)
        self.world.run(who, mishap)
        self.world.reconfigure(who, earlier)
        self.world.run(who)

    @rule(who=who, changes=changes, then=st.sampled_from(["not applied", "not applied", "rebuilt", None]))
    def lose_the_ledger(self, who, changes, then):
        self.world.run(who)
        self.world.change(changes)
        self.world.lose_ledger()
        self.world.run(who, then)
        self.world.run(who)

    @rule(who=who, folder=folders, changes=changes, lost=st.booleans(), mended=st.booleans())
    def break_a_part(self, who, folder, changes, lost, mended):
        self.world.run(who)
        self.world.change(changes)
        self.world.set_broken({folder})
        if lost:
            self.world.lose_ledger()
        self.world.run(who)
        if mended:
            self.world.set_broken(set())
            self.world.run(who)

    @rule()
    def mend(self):
        self.world.set_broken(set())

    @rule(who=who, changes=changes, later=changes, pause=pauses)
    def restore_a_backup(self, who, changes, later, pause):
        self.world.run(who)
        backup = self.rig.backup()
        self.world.change(changes)
        self.run(who, pause)
        self.world.change(later)
        self.world.restore(backup)
        self.world.run(who)

    @rule(days=st.sampled_from([1, 16, 31]))
    def expire(self, days):
        self.world.wait(days * DAY)
        self.rig.expire()

    @rule(who=who, changes=changes, order=st.lists(st.integers(0, 5), max_size=6), late=st.booleans())
    def send_hints(self, who, changes, order, late):
        self.world.change(changes)
        self.world.watch(who)
        self.world.deliver(order, late)

    @rule(who=who, number=st.integers(1, 9), pause=st.sampled_from([2, 4 * MINUTE]))
    def answer_late(self, who, number, pause):
        self.world.run(who)
        # A run nearer than this would lower the baseline anyway.
        self.world.wait(2 * HOUR)
        self.world.change([("edit", number, "hinted", "a")])
        self.world.watch(who)
        self.world.deliver(range(6), late=True)
        self.world.change([("edit", number, "synced", "a")])
        self.run(who, pause)
        self.world.apply_answers()
        self.world.run(who)


@pytest.mark.slow
@pytest.mark.timeout(max(600, 60 * EXAMPLES))
@pytest.mark.no_cover
def test_the_mirror_equals_the_source_after_every_counted_sync(database):
    reached = Counter()
    run_state_machine_as_test(
        lambda: Promise(database, reached),
        settings=settings(
            max_examples=EXAMPLES,
            stateful_step_count=15,
            derandomize=True,
            database=None,
            deadline=None,
            # Shrinking would take hours. The failing steps are printed as they were.
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        ),
    )
    print(dict(reached))
    assert [case for case in CASES if not reached[case]] == []
