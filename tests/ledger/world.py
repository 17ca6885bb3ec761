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
]
# Two clocks five minutes apart, or a late answer, cannot confuse runs that lie further apart than this.
SETTLED = 12 * MINUTE


@dataclass
class Workspace:
    sync: Sync
    stamps_late: bool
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
        return {"types": sync.types, "filter": sync.filter, "fields": {"key": sync.account["key"]}}

    def upset(self):
        self.owed_delta = self.owed_nothing = False


class World:
    def __init__(self, rig, reached):
        self.rig, self.shelf, self.reached = rig, rig.shelf, reached
        self.workspaces = []
        self.touched = set()
        """The rows that changed since the current run began."""
        self.displaced = set()
        """The notes that were ever moved or deleted."""
        self.answers = []
        rig.webhooks.hold = True

    def connect(self, stamp, skew):
        fibery = self.rig.workspace(stamp="start" if stamp == "start" else "end", skew=skew)
        self.workspaces.append(Workspace(self.rig.sync([NOTE, TAG], fibery=fibery), stamp == "late"))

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
        for workspace in self.workspaces:
            workspace.owed_nothing = False

    def wait(self, seconds):
        if self.answers and self.rig.clock() + seconds - self.answers[0][0] > 9 * MINUTE:
            self.apply_answers()
        self.rig.clock.advance(seconds)

    def set_broken(self, folders):
        self.shelf.broken = folders
        for workspace in self.workspaces:
            workspace.owed_nothing = False

    def forget_time(self, who):
        self.workspaces[who].sync.last_synchronized_at = None
        self.workspaces[who].upset()

    def reconfigure(self, who, selection):
        """Gives the earlier selection."""
        workspace = self.workspaces[who]
        earlier = workspace.selection
        self.apply_answers()
        workspace.sync.reconfigure(**selection)
        workspace.upset()
        return earlier

    def lose_ledger(self):
        self._replace_ledger(self.rig.lose_ledger, "lost")

    def restore(self, backup):
        self._replace_ledger(lambda: self.rig.restore(backup), "restored")

    def _replace_ledger(self, replace, case):
        self.apply_answers()
        replace()
        for workspace in self.workspaces:
            workspace.upset()
            workspace.pending_cases.add(case)

    def watch(self, who):
        sync = self.workspaces[who].sync
        sync.enable_webhooks()
        self.rig.check()

    def deliver(self, order, late):
        """Of the latest hints, those that `order` leaves out are lost."""
        hints = self.rig.webhooks.held[-6:]
        for index in order if hints else ():
            self.answers.append((self.rig.clock(), self.rig.webhooks.transform(hints[index % len(hints)])))
            for workspace in self.workspaces:
                workspace.last_busy = self.rig.clock()
        if not late:
            self.apply_answers()

    def apply_answers(self):
        """Newest first, which is the worst order."""
        before = [workspace.sync.snapshot() for workspace in self.workspaces]
        while self.answers:
            self.answers.pop()[1]()
        for workspace, old in zip(self.workspaces, before, strict=True):
            if undone := differences(old, workspace.sync.mirror):
                self.touched |= undone
                self.reached["rows by webhook"] += 1
                if old == self.shelf.expected(workspace.sync):
                    workspace.pending_cases.add("late answer undid a sync")

    def run(self, who, mishap=None, point=None, changes=()):
        workspace = self.workspaces[who]
        sync = workspace.sync
        # A first run cannot be told from that of a second sync while the clocks leave room for doubt.
        self.wait(SETTLED if sync.last_synchronized_at is None else 2)
        self.touched.clear()
        before, stamp = sync.snapshot(), sync.last_synchronized_at
        settled = self.rig.clock() - workspace.last_busy >= SETTLED + workspace.stamps_late * HOUR
        if self.rig.clock() - workspace.counted_at > 29 * DAY:
            workspace.upset()

        report = self._attempt(sync, mishap, point, changes)
        workspace.last_busy = self.rig.clock()
        if report is None:
            return
        self._check_economy(workspace, report)
        if mishap in ("not counted", "not applied"):
            sync.last_synchronized_at = stamp
            if mishap == "not applied":
                sync.mirror.update(before)
                if "lost" in workspace.pending_cases and stamp:
                    workspace.pending_cases.add("asked again after a lost ledger and a lost full run")
            return
        self._check_mirror(sync, before)
        self._count(workspace, report, settled)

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

    def _check_economy(self, workspace, report):
        if workspace.owed_delta:
            assert set(report.modes.values()) == {"delta"}
            self.reached["delta with a removal"] += any(report.removed.values())
        if workspace.owed_nothing and not self.touched:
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
                assert wanted["folder"] in self.shelf.broken, problem
                if row_id in before[NOTE] and row_id not in self.displaced:
                    assert row_id in sync.mirror[NOTE], problem

    def _count(self, workspace, report, settled):
        now, selection = self.rig.clock(), workspace.selection
        if self.shelf.broken:
            partial = "lost" in workspace.pending_cases and report.modes[NOTE] == "delta"
            self.reached["part neither read nor served"] += partial
        else:
            self.reached.update(workspace.pending_cases)
            recent = [used for at, used in workspace.filled_by if now - at < HOUR]
            self.reached["settings went back"] += selection in recent and recent[-1] != selection
        workspace.pending_cases.clear()
        workspace.filled_by.append((now, selection))
        workspace.counted_at = now
        workspace.owed_delta = not self.shelf.broken
        workspace.owed_nothing = workspace.owed_delta and settled and not self.touched
        if workspace.stamps_late:
            self.wait(3 * MINUTE if self.answers else 20 * MINUTE)
            workspace.sync.last_synchronized_at = workspace.sync.fibery.now()


def differences(one, other):
    return {
        (type_id, row_id)
        for type_id in one
        for row_id in one[type_id] | other[type_id]
        if one[type_id].get(row_id) != other[type_id].get(row_id)
    }
