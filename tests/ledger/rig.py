"""The service on one database, with a shelf, the stand-in Fibery, and an operator's hands on the ledger."""

import asyncio
import functools
import json
import logging
from contextlib import ExitStack, contextmanager

import pytest
from sqlalchemy import text

from app import Settings, create_app
from fibery_simulator import AppError, Fibery, WebhookService
from sandbox.serving import serve
from synchronizer.ledger import engines, tables
from tests.harness import SECRET, Clock, wait_until
from tests.ledger.shelf import KEY, NOTE, URL, Shelf, ShelfConnector
from tests.servers.postgresql import postgresql

DATABASES = ["sqlite", pytest.param("postgresql", marks=pytest.mark.real)]
MINUTE, HOUR, DAY = 60, 3600, 86400


class Lost(Exception):
    """Fibery gave the run up."""


class Host:
    """A loopback server whose app can be swapped. That takes a hundredth of the time of a new server."""

    def __init__(self):
        self.app = None
        self._serving = ExitStack()
        self.url = self._serving.enter_context(serve(self, lifespan=True))

    async def __call__(self, scope, receive, send):
        if scope["type"] != "lifespan":
            return await self.app(scope, receive, send)
        self._loop = asyncio.get_running_loop()
        for _ in ("startup", "shutdown"):
            await send({"type": (await receive())["type"] + ".complete"})

    def call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(120)


@functools.cache
def host(name):
    return Host()


class Rig:
    """Unless it is `watching`, subscriptions are checked only by `check`."""

    def __init__(self, database, folder, *, watching=False, **settings):
        self.clock, self.shelf, self.webhooks = Clock(), Shelf(), WebhookService()
        self.connectors = [ShelfConnector(self.shelf)]
        self.file = folder / "ledger.sqlite3"
        self.watching = watching
        self._host, self._workspaces = host("service"), []
        self.url, self.call = self._host.url, self._host.call
        host("webhooks").app = self.webhooks
        self.settings = {
            "data_dir": folder,
            "secret": SECRET,
            "database_url": postgresql().create_database() if database == "postgresql" else None,
            "allowed_hosts": "127.0.0.1",
            "public_url": self.url,
            "webhook_url": host("webhooks").url + "/apps/{app}",
            "page_size": 4,
            **settings,
        }
        self._lines, self._log = [], logging.Handler()
        self._log.emit = lambda record: self._lines.append(record.getMessage())
        logging.getLogger("fibery_connectors").addHandler(self._log)
        self.start()
        self.fibery = self.workspace()

    def start(self):
        app = create_app(Settings(**self.settings), self.connectors, clock=self.clock)
        self._host.app, self.service = app, app.state.service
        if not self.watching:
            self.service.watcher.run = self.service.alerts.run = asyncio.Event().wait
        self._running = self.service.running()
        self.call(self._running.__aenter__())

    def stop(self):
        running, self._running = self._running, None
        if running:
            self.call(running.__aexit__(None, None, None))

    def restart(self, **settings):
        self.stop()
        self.settings |= settings
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *exc_info):
        self.stop()
        logging.getLogger("fibery_connectors").removeHandler(self._log)
        for workspace in self._workspaces:
            workspace.close()
        if url := self.settings["database_url"]:
            postgresql().execute(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")
        assert not self.webhooks.violations

    def workspace(self, **options):
        fibery = Fibery(self.url, clock=self.clock, **{"retry_delay": 0, **options})
        self.webhooks.register(fibery)
        self._workspaces.append(fibery)
        return fibery

    def sync(self, types=(NOTE,), filter=None, *, fibery=None, account=None):
        fibery = fibery or self.fibery
        return fibery.create_sync(account or fibery.connect("shelf", {"url": URL, "key": KEY}), types, filter)

    def leave_out(self, *names):
        """Fibery does not send these keys, which it does not document, in a request or in its account."""
        send = self.fibery.wire.call

        def call(method, path, body=None, **options):
            if path.endswith("/data"):
                account = {name: value for name, value in body["account"].items() if name not in names}
                body = {name: value for name, value in body.items() if name not in names} | {
                    "account": account
                }
            return send(method, path, body, **options)

        self.fibery.wire.call = call

    def synced(self, *args, **kwargs):
        """A sync after its first run."""
        sync = self.sync(*args, **kwargs)
        self.run(sync)
        return sync

    def run(self, sync, *, after=HOUR, **options):
        """Run the sync `after` seconds from now, and check that its mirror is right."""
        self.clock.advance(after)
        report = sync.run(**options)
        assert sync.mirror == self.shelf.expected(sync)
        return report

    def fail(self, sync, *, after=HOUR, **options):
        """The error of a run that must fail."""
        self.clock.advance(after)
        with pytest.raises(AppError) as failure:
            sync.run(**options)
        return failure.value

    def lose_run(self, sync, *, after=MINUTE):
        """The service delivers all of a run, and Fibery applies it but does not count it."""
        self.clock.advance(after)
        stamp = sync.last_synchronized_at
        report = sync.run()
        sync.last_synchronized_at = stamp
        return report

    def check(self):
        """Check every subscription that is not paused, and wait for that."""

        async def check_all():
            watcher = self.service.watcher
            for claimed in [each async for each in watcher._claim_due()]:
                await watcher._attend(claimed)

        self.sql("UPDATE subscriptions SET due_at = 0")
        self.call(check_all())

    def logged(self, event):
        """The warnings of this kind so far."""
        return [line for line in map(json.loads, self._lines) if line["event"] == event]

    def wait_for_walks(self):
        wait_until(lambda: not self.service.walker._tasks)

    def expire(self):
        self.call(self.service.expire())

    @contextmanager
    def connection(self):
        """A transaction of the operator's own, whether the service runs or not."""
        url = self.settings["database_url"]
        engine = engines.postgresql_engine(url) if url else engines.sqlite_engine(self.file)
        try:
            with engine.connect().execution_options(writes=True) as connection, connection.begin():
                yield connection
        finally:
            engine.dispose()

    def sql(self, statement, **values):
        def execute(connection):
            result = connection.execute(text(statement), values)
            return result.all() if result.returns_rows else None

        return self.call(self.service.database.write(execute))

    def count(self, table):
        return self.sql(f"SELECT count(*) FROM {table}")[0][0]

    def lose_ledger(self):
        self.stop()
        if self.settings["database_url"]:
            with self.connection() as connection:
                connection.exec_driver_sql("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        else:
            self.file.unlink()
        self.start()

    def backup(self):
        def dump(connection):
            return {
                table: [row._asdict() for row in connection.execute(table.select())]
                for table in tables.metadata.sorted_tables
            }

        return self.call(self.service.database.read(dump))

    def restore(self, backup):
        """As docs/delivery.md describes it."""
        self.stop()
        with self.connection() as connection:
            for table in reversed(backup):
                connection.execute(table.delete())
            for table, rows in backup.items():
                if rows:
                    connection.execute(table.insert(), rows)
            if self.settings["database_url"]:
                connection.exec_driver_sql("SELECT setval('scopes_id_seq', max(id)) FROM scopes")
            connection.exec_driver_sql("DELETE FROM runs")
        self.start()


def on_page(number, event):
    """For `Sync.run`: call `event` once, after the first page with this number."""
    events = [event]
    return lambda type_id, page, answer: page == number and events and events.pop()()


def give_up():
    raise Lost


def sent(report, type_id=NOTE):
    """The mode, and the ids that were sent and removed."""
    return report.modes[type_id], [row["id"] for row in report.sent[type_id]], report.removed[type_id]


NOTHING = ("delta", [], [])
