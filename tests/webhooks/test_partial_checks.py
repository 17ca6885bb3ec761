"""What a check is told of the hints, and what becomes of the parts that it skips."""

import pytest

from connectors import BadReply, ChangeHint, Skipped
from synchronizer.ledger import subscriptions
from tests.ledger.rig import DAY, NOTHING, sent
from tests.ledger.shelf import FOLDERS


@pytest.fixture
def settings():
    return {"watch_interval": 600}


@pytest.fixture
def told(rig, shelf, sync):
    """What each check was told, after a first regular one. All of them skip every folder."""
    checks = []

    async def skip_all(walk):
        checks.append(walk.check and (walk.check.turn, "".join(filter(walk.check.hinted, FOLDERS))))
        if not walk.check:
            raise BadReply("Only checks that may skip are scripted.")
        for folder in FOLDERS:
            yield Skipped(folder)

    rig.check()
    shelf.script = skip_all
    return checks


def wake(rig, hint):
    ((account,),) = rig.sql("SELECT account FROM subscriptions")
    rig.call(rig.service.subscriptions.wake("account", account, hint=hint))


def test_hints_are_merged_used_once_and_put_off_no_regular_check(rig, shelf, sync, told):
    wake(rig, ChangeHint("a"))
    wake(rig, ChangeHint("c", "\ud800 *"))
    rig.check()
    wake(rig, ChangeHint())
    rig.check()
    rig.clock.advance(600)
    wake(rig, ChangeHint("b"))
    rig.check()
    rig.check()

    assert told == [(None, "ac"), (None, ""), (1, "b"), (2, "")]
    shelf.script = None
    assert sent(rig.run(sync)) == NOTHING
    assert shelf.log.count("a listed") == 1, "the checkpoints were kept"


@pytest.mark.parametrize("cause", ["no hint", "too many hints", "a day", "a failure"])
def test_when_a_check_may_skip_nothing(rig, told, monkeypatch, cause):
    monkeypatch.setattr(subscriptions, "_LONGEST_SUBJECTS", 40)
    if cause == "no hint":
        wake(rig, None)
    elif cause == "too many hints":
        wake(rig, ChangeHint("b", "c"))
    elif cause == "a day":
        rig.clock.advance(DAY)
    else:
        wake(rig, None)  # The script fails such a check.
        rig.check()
    wake(rig, ChangeHint("a"))

    rig.check()

    assert told[-1] is None


def test_a_sync_cannot_skip(rig, shelf, sync):
    async def skip(walk):
        yield Skipped("a")

    shelf.script = skip
    assert rig.fail(sync).status == 500
