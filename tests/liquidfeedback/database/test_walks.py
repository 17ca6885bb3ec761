"""Transactions, connections, batches and outages."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from connectors import TryLater
from connectors.liquidfeedback.client.database import Login, snapshots
from connectors.liquidfeedback.client.database.connection import connect
from fibery_simulator import AppError
from tests.harness import wait_until
from tests.liquidfeedback.helpers import ids, rows

pytestmark = pytest.mark.real


@pytest.mark.parametrize("concurrent", [False, True])
def test_a_run_is_one_read_only_snapshot(fibery, site, account, before_statement, monkeypatch, concurrent):
    monkeypatch.setattr(snapshots, "NEXT_TYPE_SECONDS", 600)
    sync = fibery.create_sync(account)
    expected, connections, modes = sync.fresh_mirror(), set(), []

    async def recount(connection, statements):
        connections.add(connection)
        if "DECLARE" in statements and not modes:
            modes.append("asked")
            site.sql("UPDATE issue SET latest_snapshot_id = 3; DELETE FROM direct_supporter_snapshot")
            for name in ("transaction_isolation", "transaction_read_only", "statement_timeout"):
                modes.extend(await connection.run(f"SHOW {name}"))

    before_statement(recount)
    sync.run(concurrent=concurrent)

    assert sync.mirror == expected
    assert (len(connections), modes[1:]) == (1, [b"repeatable read", b"on", b"5min"])
    wait_until(lambda: not site.connections(), 20)


def test_a_site_gets_two_connections_at_most_and_none_while_idle(fibery, site, before_statement, monkeypatch):
    monkeypatch.setattr(snapshots, "NEXT_TYPE_SECONDS", 0.2)
    seen, most = set(), []

    async def count(connection, statements):
        seen.add(connection)
        most.append(sum(not each._connection.closed for each in seen))

    def run(number):
        account = fibery.connect(
            "liquidfeedback_database", site.fields | {"tls": ["off", "disable"][number % 2]}
        )
        sync = fibery.create_sync(account, ["liquidfeedback_issue", "liquidfeedback_draft"])
        sync.run()
        # A run that Fibery never finishes.
        fibery.wire.call(
            "POST",
            "/api/v1/synchronizer/data",
            sync.data_request() | {"requestedType": "liquidfeedback_issue"},
        )
        return ids(sync, "issue")

    before_statement(count)
    with ThreadPoolExecutor(5) as pool:
        assert list(pool.map(run, range(5))) == [[1, 2, 3, 4, 5, 6]] * 5
    assert max(most) == 2
    wait_until(lambda: not site.connections(), 20)


@pytest.mark.parametrize("version", [3, 4])
def test_a_walk_that_is_cut_off_carries_on_after_its_key(fibery, site, synced, before_statement, monkeypatch):
    expected = synced("battle", "supporter", "event").mirror
    monkeypatch.setattr(snapshots, "BATCH_ROWS", 7)
    fibery.retries, fibery.retry_delay = 20, 0
    fetches = []

    async def cut(connection, statements):
        if "FETCH" in statements:
            fetches.append(connection)
            if fetches.count(connection) == 3:
                site.sql(f"SELECT pg_terminate_backend({connection._connection.info.backend_pid}, 5000)")

    before_statement(cut)
    names = ["liquidfeedback_battle", "liquidfeedback_supporter", "liquidfeedback_event"]
    sync = fibery.create_sync(fibery.connect("liquidfeedback_database", site.fields), names)
    sync.run(concurrent=False)

    assert {name: set(sync.mirror[name]) for name in names} == {name: set(expected[name]) for name in names}
    assert len(set(fetches)) > 3


def test_queries_count_as_requests(service, synced, monkeypatch):
    outcomes = []
    monkeypatch.setattr(service.inside.network, "on_request", lambda *outcome: outcomes.append(outcome))
    synced("unit")

    assert outcomes == [("liquidfeedback", "2xx")] * 3


def test_an_outage_is_try_later_and_removes_nothing(fibery, site, synced, monkeypatch):
    sync = synced("issue")
    fibery.retries = 0

    def fails(message):
        with pytest.raises(AppError, match=message) as caught:
            sync.run()
        assert (caught.value.try_later, len(rows(sync, "issue"))) == (True, 6)

    site.server.stop()
    try:
        fails("Cannot connect")
    finally:
        site.server.start()
    site.sql(f"ALTER ROLE {site.role} CONNECTION LIMIT 0")
    try:
        fails("no connection free")
    finally:
        site.sql(f"ALTER ROLE {site.role} CONNECTION LIMIT -1")
    with psycopg.connect(site.url) as upgrade, monkeypatch.context() as patch:
        patch.setattr(snapshots, "STATEMENT_SECONDS", 0.5)
        upgrade.execute("LOCK issue")
        fails("QueryCanceled")
    assert sync.run().row_count == 0


@pytest.mark.parametrize("settings", [{"watch_interval": 1}])
def test_changes_arrive_by_webhook_beside_a_type_that_fails(own_site, synced, caplog, clock):
    sync = synced("initiative", "policy")
    sync.enable_webhooks()
    own_site.sql("""
        ALTER TABLE policy RENAME TO stored;
        CREATE VIEW policy AS SELECT id, (name || 'SECRET')::int AS index FROM stored;
        GRANT SELECT ON policy TO public;
        UPDATE initiative SET name = 'Renamed' WHERE id = 1
    """)
    clock.advance(600)

    sync.wait_for(lambda mirror: mirror["liquidfeedback_initiative"]["|1|"]["name"] == "Renamed")
    with pytest.raises(AppError, match="InvalidTextRepresentation") as caught:
        sync.run()
    assert "SECRET" not in caught.value.message + caplog.text


@pytest.mark.parametrize("settings", [{"reply_memory": 72}])
def test_long_texts_come_in_small_batches(site, synced):
    site.sql("""
        INSERT INTO suggestion (id, initiative_id, name, formatting_engine, content)
        SELECT id, 7, 'Long', 'html', repeat('x', 40000) FROM generate_series(101, 250) id
    """)

    assert ids(synced("suggestion"), "suggestion")[-150:] == list(range(101, 251))


def test_a_table_rewritten_during_a_run_is_not_taken_for_empty(fibery, own_site, synced, before_statement):
    sync = synced("initiative")
    before, fibery.retries = sync.snapshot(), 0
    upgrade = ["ALTER TABLE issue ALTER population TYPE int8"]

    async def rewrite(connection, statements):
        if "DECLARE" in statements and upgrade:
            own_site.sql(upgrade.pop())

    before_statement(rewrite)
    with pytest.raises(AppError, match="rebuilt") as caught:
        sync.run()
    assert (caught.value.try_later, sync.mirror) == (True, before)
    assert sync.run().row_count == 0


def test_a_garbled_reply_leaves_no_dead_socket_in_the_event_loop():
    """The next socket to get its number, of whichever caller, would never be read."""

    async def garble(reader, writer):
        await reader.read(2**16)
        writer.write(b"R\0\0\0\x08\0\0\0\0" + b"Z\0\0\0\x05I")  # Signed in, and ready.
        await reader.read(2**16)
        writer.write(b"D\0\0\0\0")  # A row of an impossible length.
        writer.close()

    async def is_still_watched():
        async with await asyncio.start_server(garble, "127.0.0.1", 0) as server:
            login = Login("127.0.0.1", server.sockets[0].getsockname()[1], "lf", "reader", "word", "off")
            connection = await connect(login, [login.host], None)
            socket = connection._connection.fileno()
            with pytest.raises(TryLater, match="broke the connection"):
                await connection.run("SELECT 1")
            connection.close()
            return asyncio.get_running_loop().remove_reader(socket)

    assert not asyncio.run(is_still_watched())
