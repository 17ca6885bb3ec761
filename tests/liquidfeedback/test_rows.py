"""What the mirror holds, and how filters narrow it."""

from datetime import UTC, datetime

import pytest

from fibery_simulator import AppError
from sandbox.liquidfeedback.core import NULLABLE
from tests.liquidfeedback.helpers import HOUR, ids, rows


def holds(row, **expected):
    assert {key: row.get(key) for key in expected} == expected


def test_every_type_is_filled_and_linked(source, synced):
    sync = synced()

    for name in ("unit", "area", "policy", "member", "issue", "initiative", "draft", "suggestion", "event"):
        assert ids(sync, name) == sorted(source.core[name])
    assert sync.dangling_links() == []
    holds(rows(sync, "unit")["|3|"], name="Youth Council", active=False, parent="|1|")
    holds(rows(sync, "area")["|1|"], unit="|1|", allowedPolicies=["|1|", "|2|"], defaultPolicy="|1|")
    holds(rows(sync, "policy")["|1|"], discussionDays=30, verificationDays=1.520833, issueQuorum=10)
    holds(rows(sync, "member")["|7|"], votingUnits=["|1|", "|3|"], areas=["|2|"])
    holds(rows(sync, "member")["|8|"], name="Member #8", active=False)
    holds(rows(sync, "issue")["|1|"], state="Finished with winner", area="|3|", voterCount=6)
    holds(rows(sync, "initiative")["|1|"], winner=True, yesVotes=4, noVotes=2, issue="|1|")
    holds(rows(sync, "initiative")["|7|"], initiators=["|1|", "|2|"], supporterCount=3)
    holds(rows(sync, "draft")["|7|"], name="Draft #7 of i7", current=False, author="|1|")
    holds(
        rows(sync, "draft")["|10|"],
        current=True,
        text="## Proposal\n\nCycle lanes on **both** sides of Main Street.",
    )
    holds(rows(sync, "suggestion")["|1|"], text="Who **pays**?", mustUnfulfilled=1, shouldUnfulfilled=1)
    holds(rows(sync, "opinion")["|1:3|"], degree="Must", suggestion="|1|", member="|3|")
    holds(rows(sync, "supporter")["|7:5|"], informed=False, weight=1, issue="|5|")
    holds(rows(sync, "interest")["|5:3|"], name="Member #3 follows issue #5")
    holds(
        rows(sync, "delegation")["|1|"],
        scope="Unit",
        truster="|4|",
        trustee="|1|",
        unit="|1|",
        optedOut=False,
    )
    holds(rows(sync, "delegation")["|3|"], name="Member #4 to nobody in issue #5", optedOut=True)
    holds(rows(sync, "vote")["|2:1|"], choice="No", grade=-1)
    holds(rows(sync, "battle")["|1:1:0|"], name="i1 over status quo", votes=4, preferred="|1|", over=None)
    holds(rows(sync, "event")["|1|"], name="Issue #1: New issue", kind="New issue", draft="|1|")


def test_an_issue_keeps_the_name_of_its_first_initiative_whichever_leads(source, synced):
    sync = synced("issue")
    rival = source.core.add_initiative(5, 2, "A tram instead", "Text")["id"]
    for member in range(1, 8):
        source.core.support(rival, member)
    for _ in range(3):
        source.core.advance(5)
    del source.core["initiative"][9]["name"]
    sync.run()

    holds(
        rows(sync, "issue")["|5|"], name="Issue #5: Cycle lanes on Main Street", state="Finished with winner"
    )
    holds(rows(sync, "issue")["|6|"], name="Issue #6")


def test_political_opinions_are_off_by_default(fibery, account):
    off = {entry["id"] for entry in fibery.config(account)["types"] if not entry["default"]}

    assert off - {"liquidfeedback_battle", "liquidfeedback_event"} == {
        f"liquidfeedback_{name}" for name in ("vote", "opinion", "supporter", "interest", "delegation")
    }


def test_contact_details_come_only_when_asked_for(synced):
    details = {
        "realName": "Ada Keller",
        "email": "ada@example.org",
        "fiberyUser": "ada@example.org",
        "birthday": "1980-05-17",
        "phone": "+41 44 555 01 01",
    }

    holds(rows(synced("member"), "member")["|1|"], **dict.fromkeys(details), profession="Engineer")
    holds(rows(synced("member", contact_details=True), "member")["|1|"], **details)


@pytest.mark.parametrize("midnight", ["1980-05-16T22:00:00.000Z", "1980-05-17T08:00:00.000Z"])
def test_a_date_keeps_its_day_in_any_zone_of_the_server(source, synced, midnight):
    source.core["member"][1]["birthday"] = midnight

    holds(rows(synced("member", contact_details=True), "member")["|1|"], birthday="1980-05-17")


def test_a_privilege_without_the_voting_right_is_no_link(source, synced):
    source.core["privilege"][2, 1]["voting_right"] = False

    holds(rows(synced("member", "unit"), "member")["|1|"], votingUnits=["|1|"])


def test_fields_that_another_version_lacks_stay_empty(source, synced):
    for table in ("initiative", "suggestion", "member"):
        for row in source.core[table].values():
            for column in NULLABLE[table]:
                del row[column]
    source.core["policy"][3] = {"id": 3, "index": 1}

    sync = synced()

    holds(rows(sync, "initiative")["|1|"], name="Renovate the library roof", harmonicWeight=None)
    holds(rows(sync, "policy")["|3|"], name="Policy 3", votingDays=None, issueQuorum=None)


def test_the_areas_offered_depend_on_the_units(fibery, account):
    units = fibery.datalist(account, "liquidfeedback_units")
    areas = fibery.datalist(account, "liquidfeedback_areas", {"liquidfeedback_units": ["2", "3"]})

    assert {"title": "Youth Council (inactive)", "value": "3"} in units
    assert {area["title"] for area in areas} == {"Old Town / Transport", "Youth Council / Leisure"}


@pytest.mark.parametrize(
    ("filter", "issues", "delegations"),
    [
        ({"units": ["2", "3"]}, [2, 6], []),
        ({"areas": ["2"]}, [4], [1, 2]),
        ({"units": ["1"], "areas": ["1", "3"]}, [1, 3, 5], [1, 3]),
        ({"issue_states": ["admission", "voting", "canceled_by_admin"]}, [3, 6], [1, 2]),
        ({"issue_states": ["calculation"]}, [], [1, 2]),
    ],
)
def test_filters_select_issues_with_all_that_belongs_to_them(source, synced, filter, issues, delegations):
    sync = synced(**filter)

    initiatives = [id for id, row in source.core["initiative"].items() if row["issue_id"] in issues]
    assert ids(sync, "issue") == issues
    assert ids(sync, "initiative") == initiatives
    assert {row["initiative"] for row in rows(sync, "draft").values()} == {f"|{id}|" for id in initiatives}
    assert {row["issue"] for row in rows(sync, "event").values()} == {f"|{id}|" for id in issues}
    assert ids(sync, "delegation") == delegations


def test_created_since_includes_its_day(clock, synced):
    day = datetime.fromtimestamp(clock() - 20 * 24 * HOUR - 60, UTC)

    assert ids(synced("issue", created_since=day.strftime("%d.%m.%Y")), "issue") == [4, 5, 6]


def test_an_issue_that_leaves_the_chosen_states_is_removed(source, synced):
    sync = synced("issue", issue_states=["admission", "discussion", "voting"])
    source.core.advance(3)
    sync.run()

    assert ids(sync, "issue") == [5, 6]


@pytest.mark.parametrize(
    "filter", [{"issue_states": ["closed"]}, {"units": ["1&x=2"]}, {"units": ["2"], "areas": ["1"]}]
)
def test_a_filter_that_cannot_work_is_refused(synced, filter):
    with pytest.raises(AppError) as refusal:
        synced("issue", **filter)

    assert refusal.value.status == 400
