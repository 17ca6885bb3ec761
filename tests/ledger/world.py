"""The property test's model: what happened so far, and what each run therefore owes."""

from dataclasses import dataclass, field

import pytest

from connectors import BadReply, TryLater
from fibery_simulator import AppError, Sync
from synchronizer import delivery
from tests.ledger.rig import DAY, HOUR, MINUTE, Lost, give_up, on_page
from tests.ledger.shelf import NOTE, TAG

MISHAPS = [
    "change in the walk",
    "change between pages",
    "walk fails",
    "walk resumes",
    "slow walk",
    "given up",
    "not counted",
    "not applied",
    "pages repeated",
    "restarted",
    "rebuilt",
]
CASES = [
    "settings went back",
    "asked again after a lost ledger and a lost full run",
    "cursor of a rebuilt ledger",
    "part neither read nor served",
    "late answer undid a sync",
    "restored",
    "no rows for an unchanged source",
    "delta with a removal",
    "rows by webhook",
    "named sync fell silent",
    "twins ran a moment apart",
    "took a sibling's settings",
    "field switched on",
    "empty source removed nothing",
]
# Two clocks five minutes apart, or a late answer, cannot confuse runs that lie further apart than this.
SKEWS = 12 * MINUTE
SETTLED = HOUR + SKEWS
NAMES = ["own", "another", "", "", "copied", "copied"]
STEADY_TAGS = dict.fromkeys(range(101, 121), "steady")


@dataclass
class Tracked:
    sync: Sync
    has_own_name: bool
    noted_at: float = 0
    """When Fibery notes the time of its last run, which may be still to come."""
    counted_at: float = 0
    last_busy: float = 0
    """When it last had a run or an answer to `transform`."""
    owed_delta: bool = False
    owed_nothing: bool = False
    filled_by: list = field(default_factory=list)
    """The time and settings of its counted runs."""
    pending_cases: set = field(default_factory=set)
    """Reached once a run has been checked against the source."""

    @property
    def selection(self):
        sync = self.sync
        filter = {name: value for name, value in sync.filter.items() if name != "sync_name"}
        return {"types": sync.types, "filter": filter, "fields": {"key": sync.account["key"]}}

    def upset(self):
        self.owed_delta = self.owed_nothing = False


class World:
    def __init__(self, rig, reached):
        self.rig, self.shelf, self.reached = rig, rig.shelf, reached
        self.syncs = []
        self.touched = set()
        """The rows that changed since the current run began."""
        self.displaced = set()
        """The notes that were ever moved or deleted."""
        self.answers = []
        self.lateness = 0
        """How long after a run Fibery notes its time."""
        self.shelf.tags |= STEADY_TAGS
        rig.webhooks.hold = True

    def connect(self, stamp, skew):
        """One account, with a sync for each of `NAMES`."""
        fibery, account = self.rig.workspace(stamp=stamp, skew=skew), None
        for name in NAMES:
            sync = self.rig.sync([NOTE, TAG], {"sync_name": name}, fibery=fibery, account=account)
            account = sync.account
            self.syncs.append(Tracked(sync, NAMES.count(name) == 1))

    def change(self, changes):
        notes, tags = self.shelf.notes, self.shelf.tags
        old_notes, old_tags = dict(notes), dict(tags)
        for kind, number, text, folder in changes:
            if kind == "edit":
                notes[number] = (notes.get(number, (folder,))[0], text)
            elif kind == "move":
                notes[number] = (folder, text)
            elif kind == "delete":
                notes.pop(number, None)
            elif kind == "empty":
                for each in [each for each in notes if notes[each][0] == folder]:
                    del notes[each]
            elif kind == "tag":
                tags[number] = text
            else:
                tags.pop(number % 3, None)
        for type_id, old, new in ((NOTE, old_notes, notes), (TAG, old_tags, tags)):
            self.touched |= {(type_id, f"|{n}|") for n in old | new if old.get(n) != new.get(n)}
        self.displaced |= {f"|{n}|" for n in old_notes if old_notes[n][0] != notes.get(n, "-")[0]}
        for tracked in self.syncs:
            tracked.owed_nothing = False

    def wait(self, seconds):
        if self.answers and self.rig.clock() + seconds - self.answers[0][0] > 9 * MINUTE:
            self.apply_answers()
        self.rig.clock.advance(seconds)

    def set_broken(self, folders):
        self.shelf.broken = folders
        for tracked in self.syncs:
            tracked.owed_nothing = False

    def switch_field(self, who, on):
        tracked = self.syncs[who]
        self.apply_answers()
        tracked.sync.switch_field(NOTE, "folder", on=on)
        if on:
            tracked.upset()
            tracked.pending_cases.add("field switched on")

    def run_while_empty(self, who):
        """The tags vanish for a run. A sync that had them, under the same settings, keeps them."""
        tracked = self.syncs[who]
        self.run(who)
        self.wait(max(0, tracked.noted_at - self.rig.clock()))
        before, tags = tracked.sync.snapshot(), self.shelf.tags
        self.shelf.tags = {}
        self._count(tracked, tracked.sync.run(), settled=False)
        self.shelf.tags = tags
        assert tracked.sync.mirror.get(TAG) == before.get(TAG)
        self.reached["empty source removed nothing"] += TAG in before

    def forget_time(self, who):
        self.syncs[who].sync.last_synchronized_at = None
        self.syncs[who].upset()

    def reconfigure(self, who, selection):
        """Gives the earlier selection."""
        tracked = self.syncs[who]
        earlier = tracked.selection
        self.apply_answers()
        tracked.sync.reconfigure(**selection)
        tracked.upset()
        return earlier

    def lose_ledger(self):
        self._replace_ledger(self.rig.lose_ledger, "lost")

    def restore(self, backup):
        self._replace_ledger(lambda: self.rig.restore(backup), "restored")

    def _replace_ledger(self, replace, case):
        self.apply_answers()
        # Nothing can tell a run that the ledger has forgotten from its twin's a moment later.
        self.wait(max(0, *(each.noted_at - self.rig.clock() for each in self.syncs)) + SKEWS)
        replace()
        for tracked in self.syncs:
            tracked.upset()
            tracked.pending_cases.add(case)

    def watch(self, who):
        sync = self.syncs[who].sync
        sync.enable_webhooks()
        self.rig.check()

    def deliver(self, order, late):
        """Of the latest hints, those that `order` leaves out are lost."""
        hints = self.rig.webhooks.held[-6:]
        for index in order if hints else ():
            self.answers.append((self.rig.clock(), self.rig.webhooks.transform(hints[index % len(hints)])))
            for tracked in self.syncs:
                tracked.last_busy = self.rig.clock()
        if not late:
            self.apply_answers()

    def apply_answers(self):
        """Newest first, which is the worst order."""
        before = [tracked.sync.snapshot() for tracked in self.syncs]
        while self.answers:
            self.answers.pop()[1]()
        for tracked, old in zip(self.syncs, before, strict=True):
            if undone := differences(old, tracked.sync.mirror):
                self.touched |= undone
                self.reached["rows by webhook"] += 1
                if old == self.shelf.expected(tracked.sync):
                    tracked.pending_cases.add("late answer undid a sync")

    def run(self, who, mishap=None, point=None, changes=()):
        tracked = self.syncs[who]
        sync = tracked.sync
        self.wait(max(0, tracked.noted_at - self.rig.clock()) + 2)
        self.touched.clear()
        before, stamp = sync.snapshot(), sync.last_synchronized_at
        settled = self.rig.clock() - tracked.last_busy >= SETTLED
        if self.rig.clock() - tracked.counted_at > 29 * DAY:
            tracked.upset()

        report = self._attempt(sync, mishap, point, changes)
        tracked.last_busy = self.rig.clock()
        if report is None:
            return
        self._check_economy(tracked, report)
        if mishap in ("not counted", "not applied"):
            sync.last_synchronized_at = stamp
            if mishap == "not applied":
                sync.mirror.update(before)
                if "lost" in tracked.pending_cases and stamp:
                    tracked.pending_cases.add("asked again after a lost ledger and a lost full run")
            return
        self._check_mirror(sync, before)
        self._count(tracked, report, settled)

    def _attempt(self, sync, mishap, point, changes):
        """The report, or None after a failure that the mishap explains."""
        shelf, options, excused = self.shelf, {"concurrent": mishap is None}, ()
        with pytest.MonkeyPatch.context() as patch:
            match mishap:
                case "change in the walk":
                    shelf.at(point, lambda: self.change(changes))
                case "change between pages":
                    options["on_page"] = on_page(1, lambda: self._interfere(changes))
                case "walk fails":
                    shelf.at(point, BadReply("Nonsense."))
                    excused = ("Nonsense",)
                case "walk resumes":
                    shelf.at(point, TryLater("Busy."))
                    shelf.at("folders", lambda: None, lambda: self.change(changes))
                case "slow walk":
                    patch.setattr(delivery, "CALL_SECONDS", 0.005)
                    options["on_page"] = on_page(1, shelf.gate(point).open)
                    excused = ("A part of the source became",)
                case "given up":
                    options["on_page"] = on_page(1, give_up)
                case "pages repeated":
                    options["repeat_pages"] = True
                case "restarted":
                    options["on_page"] = on_page(1, self.rig.restart)
                case "rebuilt":
                    options["on_page"] = lambda _, page, answer: (
                        page == 1 and answer["pagination"]["hasNext"] and self.lose_ledger()
                    )
                    excused = ("erased or rebuilt",)
            try:
                return sync.run(**options)
            except Lost:
                return None
            except AppError as error:
                if error.try_later or not any(words in error.message for words in excused):
                    raise
                self.reached["cursor of a rebuilt ledger"] += mishap == "rebuilt"
                return None
            finally:
                shelf.forget_plans()

    def _interfere(self, changes):
        """Only another walk brings a change into the ledger while its pages are read."""
        self.change(changes)
        self.rig.check()
        self.deliver(range(2), late=False)

    def _check_economy(self, tracked, report):
        if tracked.owed_delta:
            assert set(report.modes.values()) == {"delta"}
            self.reached["delta with a removal"] += any(report.removed.values())
        if tracked.owed_nothing and not self.touched:
            assert report.row_count == 0
            self.reached["no rows for an unchanged source"] += 1

    def _check_mirror(self, sync, before):
        expected = self.shelf.expected(sync)
        for type_id, row_id in differences(expected, sync.mirror) - self.touched:
            wanted = expected[type_id].get(row_id)
            problem = f"{type_id} {row_id} is {sync.mirror[type_id].get(row_id)}, not {wanted}"
            assert type_id == NOTE, problem
            assert self.shelf.broken, problem
            # With a part unreadable, removals may wait and its rows may be old. None of them may be lost.
            if wanted:
                assert self.shelf.notes[int(row_id.strip("|"))][0] in self.shelf.broken, problem
                if row_id in before[NOTE] and row_id not in self.displaced:
                    assert row_id in sync.mirror[NOTE], problem

    def _count(self, tracked, report, settled):
        now, selection = self.rig.clock(), tracked.selection
        if self.shelf.broken:
            partial = "lost" in tracked.pending_cases and report.modes[NOTE] == "delta"
            self.reached["part neither read nor served"] += partial
        else:
            self.reached.update(tracked.pending_cases)
            recent = [used for at, used in tracked.filled_by if now - at < 3 * HOUR]
            self.reached["settings went back"] += selection in recent and recent[-1] != selection
        tracked.pending_cases.clear()
        tracked.filled_by.append((now, selection))
        tracked.counted_at = now
        tracked.owed_delta = tracked.has_own_name and settled and not self.shelf.broken
        tracked.owed_nothing = tracked.owed_delta and not self.touched
        tracked.last_busy = now
        tracked.noted_at = now + self.lateness
        if self.lateness:
            tracked.sync.last_synchronized_at = tracked.sync.fibery.now() + self.lateness


def differences(one, other):
    return {
        (type_id, row_id)
        for type_id in one
        for row_id in one[type_id] | other[type_id]
        if one[type_id].get(row_id) != other[type_id].get(row_id)
    }
