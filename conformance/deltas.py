"""Tests of later runs."""

from random import Random

import pytest
from starlette.types import Receive, Scope, Send

from conformance.rig import Account, AnyConnector, Rig, Serve, has_secrets
from conformance.service import Clock, LoopbackService
from fibery_simulator import AppError, Fibery, Sync
from sandbox.source import StandIn

HOUR = 3600


class Deltas(Rig):
    """Later runs bring exactly what changed, and lose nothing."""

    @pytest.fixture
    def revocable(self, connector: AnyConnector) -> None:
        if not has_secrets(connector):
            pytest.skip("The source is public, so there are no credentials to revoke.")

    def test_an_unchanged_source_sends_no_rows(self, source: StandIn, sync: Sync, clock: Clock) -> None:
        for pause in (0, HOUR, 25 * HOUR):
            clock.advance(pause)
            asked_before = len(source.requests)
            report = sync.run()
            assert (report.row_count, set(report.modes.values())) == (0, {"delta"})
            assert len(source.requests) > asked_before

    @pytest.mark.parametrize("change", ["add", "edit", "delete"])
    def test_a_delta_is_exactly_the_change(
        self, source: StandIn, sync: Sync, clock: Clock, change: str
    ) -> None:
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

    def test_the_mirror_follows_a_busy_source(
        self, service: LoopbackService, source: StandIn, sync: Sync, clock: Clock
    ) -> None:
        random = Random(7)
        for turn in range(6):
            for _ in range(4):
                random.choice([source.add, source.edit, source.delete])(random)
            clock.advance(random.choice([0, 60, HOUR]))
            if turn == 3:
                service.restart()
            sync.run(repeat_pages=turn == 1, concurrent=turn != 2)
            assert sync.mirror == sync.fresh_mirror()

    def test_changes_in_the_middle_of_a_walk_lose_no_untouched_row(
        self, fibery: Fibery, source: StandIn, serve_source: Serve, clock: Clock
    ) -> None:
        random = Random(3)
        countdown: list[int] = []

        async def restless(scope: Scope, receive: Receive, send: Send) -> None:
            if countdown and countdown.pop() == 0:
                random.choice([source.add, source.edit, source.delete])(random)
            await source(scope, receive, send)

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

    @pytest.mark.usefixtures("revocable")
    def test_revoked_credentials_get_no_rows_and_remove_none(
        self, fibery: Fibery, source: StandIn, account: Account, sync: Sync
    ) -> None:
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

    @pytest.mark.usefixtures("revocable")
    def test_revoked_credentials_fail_validation(
        self, fibery: Fibery, source: StandIn, serve_source: Serve
    ) -> None:
        auth, fields = source.account(serve_source(source))
        fibery.connect(auth, fields)
        source.revoke()
        with pytest.raises(AppError) as refusal:
            fibery.connect(auth, fields)
        assert refusal.value.status == 401
