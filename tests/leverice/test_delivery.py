"""Several syncs of one account, switched fields and long pauses, with a real connector."""

import asyncio

import pytest
from sqlalchemy import select

from fibery_simulator import AppError
from synchronizer.ledger.tables import subscriptions
from tests.harness import wait_until
from tests.ledger.rig import DAY, HOUR, MINUTE, on_page

USER, CHANNEL = "leverice_user", "leverice_channel"
SILENT = ({"delta"}, 0)


@pytest.fixture
def run(clock):
    """Gives the modes, and how many rows were sent."""

    def run(sync, after=HOUR, **options):
        clock.advance(after)
        report = sync.run(**options)
        return set(report.modes.values()), report.row_count

    return run


def test_a_type_that_is_ticked_comes_whole_though_a_sibling_has_it(fibery, account, run):
    first, second = fibery.create_sync(account, [USER]), fibery.create_sync(account, [USER, CHANNEL])
    run(second)
    run(first, after=2)
    first.reconfigure(types=[USER, CHANNEL])
    run(first)
    assert first.mirror[CHANNEL]
    assert first.mirror == second.mirror


def test_a_sibling_that_is_always_refused_costs_no_full_run(fibery, account, source, run):
    healthy, refused = fibery.create_sync(account, [USER]), fibery.create_sync(account, [CHANNEL])
    run(healthy)
    for _ in range(2):
        source.revoke()
        with pytest.raises(AppError):
            run(refused, after=2)
        source.restore()
        assert run(healthy) == SILENT


def test_two_times_in_one_second_and_a_third_sync_tried_once(fibery, account, clock, run):
    syncs = [fibery.create_sync(account, types) for types in ([USER], [CHANNEL])]
    for hour in range(3):
        outcomes = [run(syncs[0]), run(syncs[1], after=0)]
        for sync in syncs:
            sync.last_synchronized_at = int(clock())
        if hour == 1:
            run(fibery.create_sync(account), after=MINUTE)
        assert not hour or outcomes == [SILENT, SILENT]


@pytest.mark.parametrize("settings", [{"page_size": 7}])
def test_syncs_half_an_hour_apart_whose_full_runs_take_26_minutes(fibery, account, clock, run):
    syncs = [fibery.create_sync(account, types) for types in ([USER], [CHANNEL])]
    for sync in syncs:
        run(sync, after=4 * MINUTE, on_page=on_page(1, lambda: clock.advance(26 * MINUTE)))
    assert [run(sync, after=30 * MINUTE) for sync in syncs] == [SILENT, SILENT]


def test_addresses_come_with_the_run_after_their_field_is_switched_on(fibery, account, workspace, run):
    sync = fibery.create_sync(account, [USER])
    sync.switch_field(USER, "email", on=False)
    run(sync)
    sync.switch_field(USER, "email", on=True)
    run(sync)
    addresses = {row.get("email") for row in sync.mirror[USER].values()}
    assert addresses == {user.get("email") for user in workspace.users.values()}
    assert run(sync) == SILENT


def test_users_that_are_missing_for_a_moment_are_neither_removed_nor_sent_again(
    fibery, account, workspace, run
):
    for number in range(30):
        workspace.add_user(f"user{number}@example.org")
    sync = fibery.create_sync(account, [USER])
    run(sync)
    users, workspace.users = workspace.users, dict(list(workspace.users.items())[:1])
    assert run(sync) == SILENT
    workspace.users = users
    assert run(sync) == SILENT


def test_webhooks_resume_with_the_first_run_after_31_days(fibery, account, workspace, service, clock, run):
    sync = fibery.create_sync(account, [USER])
    run(sync)
    sync.enable_webhooks()
    clock.advance(31 * DAY)
    wait_until(lambda: suspended(service))
    run(sync)
    workspace.add_user("back@example.org")
    clock.advance(HOUR)
    sync.wait_for(lambda mirror: "back@example.org" in str(mirror))


def suspended(service):
    query = select(subscriptions.c.suspended)
    return asyncio.run(service.inside.database.read(lambda connection: connection.scalar(query)))
