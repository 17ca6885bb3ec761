"""A sync that gets a name, or another, leaves no card that goes stale."""

import pytest

from tests.ledger.rig import DATABASES, DAY, HOUR, MINUTE
from tests.ledger.shelf import TAG


def cards(rig):
    return sorted((each["name"] or "", each["state"]) for each in rig.statuses())


def days_later(rig, *syncs):
    rig.clock.advance(3 * DAY)
    for sync in syncs:
        rig.run(sync, after=0)
    assert rig.alerts() == []
    return cards(rig)


@pytest.fixture
def pair(rig):
    """Two unnamed syncs of one account, whose times cannot tell them apart."""
    first = rig.named("")
    second = rig.named("", [TAG], account=first.account)
    rig.run(first), rig.run(second, after=0)
    return first, second


@pytest.mark.parametrize("database", DATABASES)
def test_syncs_that_run_together_are_named_and_renamed_together(rig, pair):
    for names in (("A", "B"), ("C", "D")):
        rig.clock.advance(HOUR)
        for sync, name in zip(pair, names, strict=True):
            sync.reconfigure(filter={"sync_name": name})
            rig.run(sync, after=0)
        assert cards(rig) == [(name, "healthy") for name in names]


def test_in_doubt_the_card_goes_that_is_not_run_again(rig, pair):
    pair[0].reconfigure(filter={"sync_name": "A", "shelf_folders": ["a"]})
    rig.run(pair[0])
    rig.run(pair[1], after=0)
    assert days_later(rig, *pair) == [("", "healthy"), ("A", "healthy")]
    rig.clock.advance(10 * DAY)
    assert cards(rig) == [("", "stale"), ("A", "stale")]


@pytest.mark.parametrize("noted_late_by", [30 * MINUTE, None], ids=["late", "no time"])
def test_a_named_sync_is_known_by_its_settings_if_its_time_does_not_tell(rig, noted_late_by):
    rig.run(sync := rig.named(""))
    sync.last_synchronized_at = noted_late_by and rig.clock() + noted_late_by
    sync.reconfigure(filter={"sync_name": "A"})
    rig.run(sync)
    assert days_later(rig, sync) == [("A", "healthy")]


def test_a_new_sync_with_the_same_settings_hides_no_stale_one(rig):
    rig.run(first := rig.named("A"))
    rig.run(rig.named("B", account=first.account), after=0)
    rig.clock.advance(3 * DAY)
    assert cards(rig) == [("A", "stale"), ("B", "stale")]


def test_a_card_that_keeps_the_webhooks_is_not_stale_and_goes_when_they_move(rig):
    rig.run(sync := rig.named(""))
    sync.enable_webhooks()
    sync.reconfigure(filter={"sync_name": "A"}, reinstall_webhooks=False)
    rig.run(sync)
    assert days_later(rig, sync) == [("", "healthy"), ("A", "healthy")]
    assert "This one still has the webhooks" in rig.operator.read()
    rig.shelf.edit(1, "second")
    rig.check()
    assert (rig.status["name"], rig.status["webhooks"]) == ("A", "on")
