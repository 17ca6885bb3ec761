"""What /status and the console say of a sync."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from connectors import Batch
from schema import TextInput
from tests.harness import wait_until
from tests.ledger.rig import DATABASES, DAY, HOUR, MINUTE, NOTHING, sent
from tests.ledger.shelf import GUEST_KEY, KEY, NOTE, TAG, Gate, note

on_both = pytest.mark.parametrize("database", DATABASES)


def test_status_needs_the_admin_token(rig):
    assert rig.statuses() == []
    assert rig.operator.get("/status", headers={"Authorization": ""}).status_code == 401
    rig.restart(admin_token=None)
    assert rig.operator.get("/status").status_code == 404


def test_the_public_keys(rig):
    rig.run(rig.named())
    status = rig.status
    assert status.pop("last_run_at").endswith("Z")
    assert status["last_run"].pop("seconds") >= 0
    assert status == {
        "id": status["id"],
        "name": "Notes",
        "source": "shelf",
        "account": "The shelf",
        "state": "healthy",
        "last_run": {
            "outcome": "succeeded",
            "mode": "full",
            "why_full": status["last_run"]["why_full"][:1],
            "rows_sent": 9,
            "rows_removed": 0,
            "requests": 0,
            "errors": [],
        },
        "rows": 9,
        "rows_sent_this_month": 9,
        "held_removals": 0,
        "held_until": None,
        "webhooks": "off",
        "errors": [],
        "warnings": [],
    }


@on_both
def test_a_named_sync_keeps_one_card_through_every_edit(rig):
    rig.run(sync := rig.named())
    path = rig.path
    for edit, rows in [
        ({"filter": {"shelf_folders": ["a", "c"]}}, 6),
        ({"types": [NOTE, TAG]}, 8),
        ({"fields": {"key": GUEST_KEY}}, 5),
    ]:
        sync.reconfigure(**edit)
        rig.run(sync)
        assert (rig.path, rig.status["rows"], rig.status["state"]) == (path, rows, "healthy")
    assert rig.page.count("were edited") == 3
    assert "Folders a, c" in rig.page
    assert "Name it" not in rig.page
    rig.press("erase")
    assert [rig.count(table) for table in ("syncs", "run_log", "scopes")] == [0, 0, 0]


def test_an_unnamed_sync_says_what_a_name_gains_and_leaves_no_card_behind(rig):
    rig.run(sync := rig.named(""))
    assert rig.status["name"] is None
    assert "keeps one card and its history" in rig.operator.read()
    for filter in ({"shelf_folders": ["a"]}, {}, {"sync_name": "First"}, {"sync_name": "Second"}):
        sync.reconfigure(filter=filter)
        rig.run(sync)
        assert (rig.status["name"], rig.status["rows"]) == (filter.get("sync_name"), len(sync.mirror[NOTE]))


def test_syncs_of_one_account_that_run_together_each_keep_their_card(rig):
    first = rig.named("")
    syncs = [first, rig.named("", [TAG], account=first.account), rig.named(account=first.account)]
    for _ in range(3):
        rig.clock.advance(HOUR)
        for sync in syncs:
            rig.run(sync, after=0)
        assert len(rig.statuses()) == 3


def test_the_filter_is_shown_with_no_secret(rig):
    rig.connectors[0].filters = (
        TextInput("shelf_search", "Search", "Any.", optional=True),
        TextInput("shelf_pin", "PIN", "Any.", optional=True, secret=True),
    )
    rig.run(rig.sync(filter={"shelf_search": f"<b>{KEY}", "shelf_pin": "open sesame"}))
    assert "Filter Search <b>[hidden] PIN [hidden] Rows" in rig.page


def test_a_shared_name_is_pointed_out_and_hides_no_hold(rig):
    notes, first = rig.crowd(), rig.named()
    copy = rig.named("Notes", [TAG], account=first.account)
    for _ in range(3):
        rig.run(first, after=2 * HOUR), rig.run(copy, after=2 * HOUR)
    rig.lose(notes)
    first.run()
    rig.run(copy, after=MINUTE)
    assert (rig.status["state"], rig.status["held_removals"]) == ("holding", 30)
    assert "seems to have this name" in rig.page


@pytest.mark.parametrize(
    ("gaps", "limit"),
    [
        ([], 2 * DAY),
        ([MINUTE], 2 * DAY),
        ([10 * MINUTE] * 3, 3 * HOUR),
        ([4 * HOUR, MINUTE, 4 * HOUR, 2 * DAY, 4 * HOUR], 12 * HOUR),
        ([DAY] * 2, 3 * DAY),
    ],
)
def test_a_sync_goes_stale_after_three_usual_gaps_though_webhooks_go_on(rig, gaps, limit):
    rig.run(sync := rig.named())
    sync.enable_webhooks()
    for gap in gaps:
        rig.run(sync, after=gap)
    rig.clock.advance(limit - 5 * MINUTE)
    assert rig.status["state"] == "healthy"
    rig.clock.advance(10 * MINUTE)
    rig.check()
    assert rig.status["state"] == "stale"
    assert "Fibery has not run it for" in rig.page
    rig.run(sync, after=0)
    assert rig.status["state"] == "healthy"


def test_a_restore_hides_neither_the_runs_nor_a_stale_sync(rig):
    rig.run(rig.named())
    rig.restore(rig.backup())
    rig.clock.advance(10 * DAY)
    assert (rig.status["state"], rig.status["last_run"]["rows_sent"]) == ("stale", 9)


@pytest.mark.parametrize("name", ["Notes", ""])
@pytest.mark.parametrize("ran_before", [True, False])
@pytest.mark.parametrize("spoil", [{"filter": {"shelf_folders": ["nowhere"]}}, {"account": {"url": ""}}])
def test_a_call_that_fails_before_any_walk_makes_it_failing(rig, name, ran_before, spoil):
    sync = rig.named(name)
    if ran_before:
        rig.run(sync)
    ((part, values),) = spoil.items()
    good = getattr(sync, part)
    setattr(sync, part, good | values)
    error = rig.fail(sync)
    assert (rig.status["state"], rig.status["errors"]) == ("failing", [error.message])
    assert rig.status["last_run"]["outcome"] == "failed"
    setattr(sync, part, good)
    rig.run(sync)
    assert (rig.status["state"], rig.status["errors"]) == ("healthy", [])


def test_a_wrong_access_key_shows_on_a_known_sync_and_adds_no_other(rig):
    rig.run(known := rig.named())
    stranger = rig.named("Stranger")
    rig.restart(access_key="a-new-key-for-the-forms")
    rig.fail(stranger)
    assert rig.status["state"] == "healthy"
    assert rig.fail(known).message in rig.status["errors"]

    call = {"account": known.account, "filter": known.filter, "types": [NOTE], "operationId": "one"}
    for made_up in ("call_us", "pay_here", "or_here"):
        rig.operator.post("/api/v1/synchronizer/data", json=call | {"requestedType": made_up})
    assert rig.sql("SELECT DISTINCT type FROM run_log ORDER BY type") == [(NOTE,), ("unknown",)]


@pytest.mark.parametrize("identified", [True, False])
def test_each_run_is_listed_once_with_what_it_did(rig, identified):
    if not identified:
        rig.leave_out("operationId")
    rig.run(sync := rig.named("Notes", [NOTE, TAG]), repeat_pages=identified)
    rig.shelf.edit(1, "second")
    del rig.shelf.notes[2]
    rig.run(sync, after=MINUTE)
    rig.shelf.revoked = True
    error = rig.fail(sync, after=MINUTE, concurrent=False)
    runs = rig.call(rig.service.summaries.of(rig.status["id"])).runs
    assert [(run.outcome, run.mode, run.sent, run.removed) for run in runs] == [
        ("failed", None, 0, 0),
        ("succeeded", "delta", 1, 1),
        ("succeeded", "full", 11, 0),
    ]
    listed = rig.page.partition("Recent runs")[2]
    assert error.message in listed
    assert "a first run" in listed


def test_a_run_that_fibery_gives_up_is_not_called_a_success(rig):
    with pytest.raises(ZeroDivisionError):
        rig.named().run(on_page=lambda *page: 1 / 0)
    rig.clock.advance(HOUR)
    assert rig.status["last_run"]["outcome"] == "unfinished"


def test_the_month_counts_rows_sent_either_way_and_starts_anew(rig):
    rig.clock.advance(HOUR)
    rig.run(sync := rig.named(), after=0)
    sync.enable_webhooks()
    rig.shelf.edit(1, "second")
    rig.check()
    assert "Sent this month 10 " in rig.page
    rig.clock.advance(32 * DAY)
    assert rig.status["rows_sent_this_month"] == 0
    assert rig.run(sync).row_count == rig.status["rows_sent_this_month"]


def test_a_long_first_walk_shows_its_progress(rig):
    gate = Gate()

    async def slowly(walk):
        yield Batch([note(number) for number in range(1500)])
        await gate()

    rig.shelf.script = slowly
    rig.restart(page_size=1000)
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(rig.named().run)
        try:
            wait_until(lambda: "1,500 rows read" in rig.operator.read())
            assert (rig.status["state"], rig.status["last_run"]["outcome"]) == ("starting", "running")
        finally:
            gate.open()
        run.result()
    assert "under way" not in rig.page


@pytest.fixture
def holding(rig):
    notes = rig.crowd()
    rig.run(sync := rig.named())
    sync.enable_webhooks()
    rig.lose(notes)
    rig.check()
    assert (rig.status["state"], rig.status["held_removals"], rig.status["rows"]) == ("holding", 30, 39)
    return sync


@on_both
def test_remove_now_sends_the_removals_but_keeps_what_has_come_back(rig, holding):
    assert f"30 rows is held until {rig.status['held_until'][:16].replace('T', ' ')} UTC" in rig.page
    assert rig.press("remove", held=29).status_code == 409
    rig.check()
    assert len(holding.mirror[NOTE]) == 39

    rig.shelf.notes[100] = ("a", "confidential")
    assert "is due" in rig.press("remove", held=30).text
    rig.check()
    assert holding.mirror == rig.shelf.expected(holding)
    assert rig.status["state"] == "healthy"
    assert rig.press("remove").status_code == rig.press("hold").status_code == 409


@on_both
def test_hold_another_day_moves_the_deadline_by_a_day(rig, holding):
    rig.press("hold").raise_for_status()
    for wait, rows in [(DAY + HOUR - 5 * MINUTE, 39), (10 * MINUTE, 9)]:
        rig.clock.advance(wait)
        holding.run()
        assert len(holding.mirror[NOTE]) == rows


def test_an_edit_leaves_no_hold_behind(rig, holding):
    holding.reconfigure(filter={"shelf_folders": ["b"]})
    rig.run(holding, after=MINUTE)
    assert (rig.status["state"], rig.status["held_removals"]) == ("healthy", 0)


@pytest.mark.parametrize("name", ["Notes", ""])
@pytest.mark.parametrize("gap", [MINUTE, HOUR])
def test_send_everything_again_forces_one_full_run_and_leaves_webhooks_on(rig, name, gap):
    sync, other = rig.named(name), rig.named("Other")
    for _ in range(3):
        rig.run(sync, after=gap)
    sync.enable_webhooks()
    path = rig.path
    rig.run(other, after=0)
    assert "will be a full one" in rig.operator.post(f"{path}/resend").text
    assert rig.run(sync, after=gap).modes == {NOTE: "full"}
    assert "everything was to be sent again" in rig.operator.read(path)
    assert sent(rig.run(sync, after=gap)) == sent(rig.run(other, after=0)) == NOTHING
    rig.shelf.edit(1, "second")
    rig.check()
    assert sync.mirror == rig.shelf.expected(sync)


@pytest.mark.parametrize(("name", "afterwards"), [("Notes", "on"), ("", "ended")])
def test_suspended_webhooks_show_and_so_does_their_end(rig, name, afterwards):
    rig.run(sync := rig.named(name))
    sync.enable_webhooks()
    rig.clock.advance(31 * DAY)
    rig.expire()
    assert (rig.status["state"], rig.status["webhooks"]) == ("stale", "suspended")
    assert "Its next run resumes them" in rig.page

    sync.reconfigure(filter={"shelf_folders": ["a"]}, reinstall_webhooks=False)
    rig.run(sync)
    assert rig.status["webhooks"] == afterwards
    assert ("have ended and cannot resume" in rig.page) == (afterwards == "ended")
    sync.enable_webhooks()
    assert "cannot resume" not in rig.page


def test_after_the_loss_of_the_ledger_it_says_that_webhooks_have_ended(rig):
    rig.run(sync := rig.named())
    assert "cannot resume" not in rig.page
    sync.enable_webhooks()
    rig.lose_ledger()
    rig.run(sync)
    assert "have ended and cannot resume" in rig.operator.read()
    sync.enable_webhooks()
    assert "cannot resume" not in rig.operator.read()
