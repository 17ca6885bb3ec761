"""Walks through an lfapi whose pages are too large, or that allows few requests at a time."""

import pytest

from connectors.liquidfeedback.walks.history import SMALLEST_ARCHIVE
from fibery_simulator import AppError
from sandbox.faults import Quota
from tests.liquidfeedback.helpers import HOUR, add_closed_issues, ids


@pytest.fixture
def quota(source):
    return Quota(source)


@pytest.fixture
def url(source, quota, serve_source):
    quota.violations = source.violations
    return serve_source(quota)


@pytest.mark.parametrize("settings", [{"reply_memory": 6}])
def test_a_page_that_is_too_large_is_asked_for_in_smaller_ones(source, synced):
    for _ in range(60):
        source.core.add_suggestion(7, 2, "Long", "x" * 8000)
    limits = []
    source.before_request = lambda label, params: (
        label == "GET /suggestion" and limits.append(params["limit"])
    )

    sync = synced("suggestion")
    assert ids(sync, "suggestion") == sorted(source.core["suggestion"])
    assert list(dict.fromkeys(limits)) == ["1001", "125", "15"]

    limits.clear()
    assert (sync.run().row_count, set(limits)) == (0, {"15"})

    source.core.add_suggestion(7, 2, "Longer than any page may be", "x" * 500_000)
    with pytest.raises(AppError, match="CONNECTORS_REPLY_MEMORY"):
        sync.run()
    assert len(ids(sync, "suggestion")) == len(source.core["suggestion"]) - 1


@pytest.mark.parametrize("name", ["unit", "area", "member", "issue", "vote", "delegation"])
def test_a_walk_that_is_told_to_wait_carries_on(fibery, source, quota, synced, clock, name):
    core = source.core
    old = add_closed_issues(source, SMALLEST_ARCHIVE + 1) if name == "issue" else []
    for number in range(60):
        unit = core.put("unit", name=f"Unit {number}", active=True)["id"]
        core.put("area", name="Area", unit_id=unit, active=True)
        member = core.add_member(f"Member {number}")["id"]
        core.delegate(member, 1, "unit", unit)
        if name == "vote":
            initiative = core.add_initiative(1, 1, "Rival", "Text")["id"]
            for voter in (1, 2):
                core.put("vote", issue_id=1, initiative_id=initiative, member_id=voter, grade=1)
    source.max_limit = source.default_limit = 8
    fibery.retries, fibery.retry_delay, fibery.on_retry = 60, 0, lambda: quota.renew(12)
    sync = synced(name)
    expected = sync.snapshot()

    quota.renew(12)
    assert sync.fresh_mirror() == expected
    assert quota.refused

    if old:
        core.remove("issue", id=old[0])
        for _ in range(2):
            clock.advance(HOUR)
            sync.run()
            assert ids(sync, "issue") == sorted(core["issue"])
