from random import Random

import pytest

from fibery_simulator import AppError

HOUR = 3600


@pytest.fixture
def settings():
    return {"page_size": 10}


def test_an_unchanged_source_sends_no_rows(source, sync, clock):
    for pause in (0, HOUR, 25 * HOUR):
        clock.advance(pause)
        asked_before = len(source.requests)
        report = sync.run()
        assert (report.row_count, set(report.modes.values())) == (0, {"delta"})
        assert len(source.requests) > asked_before


@pytest.mark.parametrize("change", ["add", "edit", "delete"])
def test_a_delta_is_exactly_the_change(source, sync, clock, change):
    random = Random(change)
    for _ in range(3):
        clock.advance(HOUR)
        before = sync.snapshot()
        getattr(source, change)(random)
        report = sync.run()
        after = sync.fresh_mirror()
        assert sync.mirror == after != before
        assert set(report.modes.values()) == {"delta"}
        for type_id, rows in after.items():
            differing = {row_id for row_id, row in rows.items() if before[type_id].get(row_id) != row}
            assert {row["id"] for row in report.sent[type_id]} == differing
            assert set(report.removed[type_id]) == set(before[type_id]) - set(rows)
        assert sync.dangling_links() == []


def test_the_mirror_follows_a_busy_source(service, source, sync, clock):
    random = Random(7)
    for turn in range(6):
        for _ in range(4):
            random.choice([source.add, source.edit, source.delete])(random)
        clock.advance(random.choice([0, 60, HOUR]))
        if turn == 3:
            service.restart()
        sync.run(repeat_pages=turn == 1, concurrent=turn != 2)
        assert sync.mirror == sync.fresh_mirror()


def test_changes_in_the_middle_of_a_walk_lose_no_untouched_row(fibery, source, serve_source, clock):
    random, countdown = Random(3), []

    async def restless(scope, receive, send):
        if countdown and countdown.pop() == 0:
            random.choice([source.add, source.edit, source.delete])(random)
        await source(scope, receive, send)

    restless.violations = source.violations
    sync = fibery.create_sync(fibery.connect(*source.account(serve_source(restless))))
    sync.run()
    requests_of_a_run = len(source.requests)
    for turn in range(6):
        clock.advance(25 * HOUR if turn % 2 else HOUR)
        before = sync.snapshot()
        countdown[:] = range(random.randrange(1, requests_of_a_run // 2 + 2))
        sync.run()
        countdown.clear()
        during, after = sync.snapshot(), sync.fresh_mirror()
        for type_id, rows in after.items():
            assert set(rows) & set(before[type_id]) <= set(during[type_id])
        sync.run()
        assert sync.mirror == after


def test_revoked_credentials_get_no_rows_and_remove_none(fibery, source, account, sync):
    before = sync.snapshot()
    source.revoke()
    for type_id in sync.types:
        with pytest.raises(AppError) as refusal:
            fibery.create_sync(account, [type_id]).run()
        assert (refusal.value.status, refusal.value.try_later) == (401, False)
    with pytest.raises(AppError) as refusal:
        sync.run()
    assert refusal.value.status == 401
    assert sync.mirror == before

    source.restore()
    assert sync.run().row_count == 0


def test_revoked_credentials_fail_validation(fibery, source, serve_source):
    auth, fields = source.account(serve_source(source))
    fibery.connect(auth, fields)
    source.revoke()
    with pytest.raises(AppError) as refusal:
        fibery.connect(auth, fields)
    assert refusal.value.status == 401
