"""Walks over a source with small pages, long histories, and changes in the middle."""

from collections import Counter
from random import Random

import pytest

from connectors.liquidfeedback.walks.history import SMALLEST_ARCHIVE
from fibery_simulator import AppError
from tests.liquidfeedback.helpers import HOUR, add_closed_issues, ids, once, rows

DEFAULT_TYPES = [
    "unit",
    "area",
    "policy",
    "member",
    "issue",
    "initiative",
    "draft",
    "suggestion",
    "battle",
    "event",
]


def requests_of(source, run):
    source.requests.clear()
    run()
    return Counter(source.requests)


@pytest.mark.parametrize("big_ids_as_text", [False, True])
def test_tiny_pages_give_the_same_mirror(source, synced, big_ids_as_text):
    for member in range(1, 8):
        source.core.opine(1, member, 1)
    for area in range(1, 6):
        source.core.delegate(2, 3, "area", area)
    for _ in range(6):
        source.core.add_draft(7, 1, "Again", "compat")
    expected = synced().mirror
    source.max_limit, source.default_limit, source.big_ids_as_text = 4, 2, big_ids_as_text

    assert synced().mirror == expected


def test_slicing_a_list_with_no_order_keeps_the_filter(source, synced):
    for area in range(1, 6):
        source.core.delegate(2, 3, "area", area)
    source.max_limit = source.default_limit = 2

    delegations = rows(synced("delegation", "area", areas=["1", "3"]), "delegation").values()

    assert {row["area"] for row in delegations if row["scope"] == "Area"} == {"|1|", "|3|"}


def test_a_maximum_lowered_in_the_middle_is_not_taken_for_the_end(source, synced):
    source.fill(1500)

    def lower():
        source.max_limit, source.default_limit = 200, 50

    ran = once(source, lambda label, params: int(params.get("offset", 0)) > 0, lower)

    assert ids(synced("initiative"), "initiative") == source.crowd.ids
    assert ran


def test_rows_deleted_between_pages_take_no_other_row_with_them(source, synced):
    source.fill(3000)
    ran = once(
        source,
        lambda label, params: int(params.get("offset", 0)) > 1500,
        lambda: source.crowd.ids.__delitem__(slice(100, 1400)),
    )

    assert set(ids(synced("initiative"), "initiative")) >= set(source.crowd.ids)
    assert ran


def test_more_policies_than_a_page_fail_the_sync(source, synced):
    source.max_limit = source.default_limit = 3

    with pytest.raises(AppError, match="more policies than fit one page"):
        synced("policy")


def test_a_small_site_costs_about_one_request_a_list(source, fibery, account):
    sync = fibery.create_sync(account, [f"liquidfeedback_{name}" for name in DEFAULT_TYPES])
    first = requests_of(source, sync.run)
    unchanged = requests_of(source, sync.run)
    source.edit(Random(1), "Changed")

    assert first == unchanged == requests_of(source, sync.run)
    assert (first.pop("GET /issue"), first.pop("GET /initiative"), first.pop("GET /info")) == (2, 2, 6)
    assert list(first.values()) == [1] * 13


def test_initiatives_alone_need_no_other_list(source, synced):
    source.fill(5000)
    sync = synced("initiative")

    assert requests_of(source, sync.run) == {
        "POST /session": 1,
        "GET /info": 2,
        "GET /issue": 1,
        "GET /initiative": 6,
    }


class TestClosedIssues:
    @pytest.fixture
    def old(self, source):
        source.max_limit, source.default_limit = 40, 20
        return add_closed_issues(source, SMALLEST_ARCHIVE)

    @pytest.fixture
    def sync(self, old, clock, synced):
        sync = synced("issue", "initiative", "vote")
        clock.advance(HOUR)
        return sync

    def test_they_are_not_read_again(self, source, sync):
        before = sync.snapshot()
        counts = requests_of(source, sync.run)

        assert sync.mirror == before
        assert ids(sync, "initiative") == sorted(source.core["initiative"])
        assert counts == {
            "POST /session": 1,
            "GET /info": 1,
            "GET /issue": 5,
            "GET /initiative": 3,
            "GET /vote": 2,
        }

    def test_an_edit_to_one_arrives_with_the_daily_walk(self, source, clock, sync):
        source.core["initiative"][1]["name"] = "Corrected"
        sync.run()
        assert rows(sync, "initiative")["|1|"]["name"] != "Corrected"

        clock.advance(25 * HOUR)
        sync.run()
        assert rows(sync, "initiative")["|1|"]["name"] == "Corrected"

    def test_they_are_read_again_when_the_site_shows_other_fields(self, source, sync):
        source.core["initiative"][1]["name"] = "Corrected"
        source.public_level = "pseudonym"
        sync.run()

        assert rows(sync, "initiative")["|1|"]["name"] == "Corrected"

    def test_a_deleted_one_goes_with_the_next_delta(self, source, old, sync):
        source.core.remove("issue", id=old[3])
        sync.run()

        assert ids(sync, "initiative") == sorted(source.core["initiative"])

    @pytest.mark.parametrize("lag", [0, 48 * HOUR])
    def test_a_result_arrives_and_stays_however_slow_the_sources_clock(self, source, clock, sync, lag):
        source.clock = lambda: clock() - lag
        source.core.advance(3)
        for hours in (1, 25, 1):
            sync.run()
            assert rows(sync, "initiative")["|5|"]["winner"] is True
            assert "|5:1|" in rows(sync, "vote")
            clock.advance(hours * HOUR)

    @pytest.mark.parametrize("lag", [0, 48 * HOUR])
    def test_an_issue_may_close_before_any_request_of_a_walk(self, source, clock, old, synced, lag):
        source.clock = lambda: clock() - lag
        issues = [source.core.add_issue(1, 1)["id"] for _ in range(60)]
        sync = synced("issue")
        for number in range(1, 8):
            source.requests.clear()
            ran = once(
                source,
                lambda label, params, number=number: len(source.requests) == number,
                lambda: [source.core.close(issues.pop(end)) for end in (0, -1)],
            )
            sync.run()
            assert ran
            assert ids(sync, "issue") == sorted(source.core["issue"])

    @pytest.mark.parametrize("part", ["issue_closed", "issue_closed_after", "issue_closed_before"])
    def test_a_walk_that_is_cut_off_carries_on(self, source, old, synced, part):
        for _ in range(45):
            source.core.add_initiative(5, 1, "Another", "Text")
            source.core.add_initiative(6, 1, "Another", "Text")
        source.core.close(6)
        starts = []

        def second_page(label, params):
            if label == "GET /initiative" and part in params:
                starts.append(params["offset"])
            return len(starts) == 2

        def fail():
            raise ConnectionError("the database went away")

        ran = once(source, second_page, fail)

        assert ids(synced("initiative"), "initiative") == sorted(source.core["initiative"])
        assert ran
