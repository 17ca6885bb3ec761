"""The edges of the time that one walk hands on to the next."""

from datetime import UTC, datetime, timedelta

from connectors.gever.client.kinds import DOCUMENT
from connectors.gever.walks.changes import OVERLAP, Changes

NOON = datetime(2026, 6, 1, 12, tzinfo=UTC)


def changes(began, last=None):
    return Changes(began, last, containers=[], counted=[DOCUMENT])


def test_a_document_created_on_the_boundary_is_missed_when_it_goes():
    first, time = changes(NOON), (NOON - OVERLAP).isoformat()
    first.note([{"@type": "ftw.mail.mail", "UID": "a", "path": "/a", "created": time, "modified": time}])
    assert changes(NOON + timedelta(hours=1), first.for_checkpoint()).lost_recent()


def test_a_clock_that_goes_back_does_not_move_the_boundary_of_the_census():
    last = changes(NOON).for_checkpoint()
    assert changes(NOON - timedelta(hours=1), last).for_checkpoint() == last
