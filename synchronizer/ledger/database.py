"""Runs the ledger's queries off the event loop, and deals with a database that fails."""

import asyncio
import contextlib
import contextvars
import os
import sqlite3
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Concatenate, ParamSpec, TypeVar

from sqlalchemy import Connection, exc, update

from connectors import TryLater
from synchronizer.ledger import engines, tables
from synchronizer.ledger.migrations import migrate
from synchronizer.logs import log
from synchronizer.settings import BadSetting, Settings

P = ParamSpec("P")
T = TypeVar("T")

_DEADLOCK = "40P01"
_DEADLOCK_RETRIES = 2


class LedgerUnavailable(TryLater):
    pass


class Database:
    def __init__(self, settings: Settings) -> None:
        if settings.database_url:
            self._file = None
            self.engine = engines.postgresql_engine(settings.database_url.get_secret_value())
        else:
            self._file = settings.data_dir / "ledger.sqlite3"
            self.engine = engines.sqlite_engine(self._file)
        # SQLite has one writer anyway, and further threads would only fight over the GIL.
        self._threads = ThreadPoolExecutor(1 if self._file else engines.POSTGRESQL_CONNECTIONS, "ledger")
        self._preparing = threading.Lock()
        self._prepared = False

    def open(self) -> None:
        """Migrate now if that can be done. A database that is away is tried again at each use."""
        try:
            if self._file:
                self._file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                self._file.touch(mode=0o600)
        except OSError as error:
            raise BadSetting(
                f"CONNECTORS_DATA_DIR: cannot write to {error.filename} ({error.strerror}). "
                "Name a writable folder."
            ) from None
        with contextlib.suppress(LedgerUnavailable):
            self._transact(lambda connection: None, writes=False)

    def close(self) -> None:
        self._threads.shutdown()
        self.engine.dispose()

    async def read(
        self, query: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        return await self._submit(lambda connection: query(connection, *args, **kwargs), writes=False)

    async def write(
        self, query: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        return await self._submit(lambda connection: query(connection, *args, **kwargs), writes=True)

    async def _submit(self, query: Callable[[Connection], T], writes: bool) -> T:
        context = contextvars.copy_context()
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._threads, lambda: context.run(self._transact, query, writes))

    def _transact(self, query: Callable[[Connection], T], writes: bool) -> T:
        try:
            self._prepare()
            for _ in range(_DEADLOCK_RETRIES):
                try:
                    return self._run(query, writes)
                except exc.OperationalError as error:
                    if getattr(error.orig, "sqlstate", None) != _DEADLOCK:
                        raise
            return self._run(query, writes)
        except (exc.DBAPIError, exc.TimeoutError) as error:
            cause = getattr(error, "orig", error)
            log.error("ledger failed", error=str(cause))
            code = getattr(cause, "sqlite_errorcode", 0) & 0xFF
            if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                self._set_aside()
                raise LedgerUnavailable("The ledger was damaged and is being rebuilt. Try again.") from None
            # The database may come back empty.
            self._prepared = self._prepared and self._file is not None
            raise LedgerUnavailable(
                "The service cannot use its ledger: the database is unreachable or busy, or its disk is "
                "full. Try again later; the service's log has the details."
            ) from None

    def _run(self, query: Callable[[Connection], T], writes: bool) -> T:
        with self.engine.connect().execution_options(writes=writes) as connection, connection.begin():
            return query(connection)

    def _prepare(self) -> None:
        if self._prepared:
            return
        # Threads that queued behind a connection attempt would each wait out their own.
        if not self._preparing.acquire(timeout=10):
            raise exc.TimeoutError("still connecting or migrating")
        try:
            if not self._prepared:
                self._run(migrate, writes=True)
                if self._file:
                    self._run(_free_leases, writes=True)
                self._prepared = True
        finally:
            self._preparing.release()

    def _set_aside(self) -> None:
        """The ledger is a cache: start a new one, and keep the latest damaged one for inspection."""
        assert self._file
        self.engine.dispose()
        self._prepared = False
        with contextlib.suppress(OSError):
            for suffix in ("-wal", "-shm", ""):
                with contextlib.suppress(FileNotFoundError):
                    os.replace(f"{self._file}{suffix}", f"{self._file}.corrupt{suffix}")
            self._file.touch(mode=0o600)
        log.error("ledger set aside", path=f"{self._file}.corrupt")


def _free_leases(connection: Connection) -> None:
    """With SQLite, whoever held them has died. Were it alive, its next write would notice the loss."""
    for table in (tables.scopes, tables.subscriptions):
        connection.execute(update(table).where(table.c.lease_until > 0).values(lease_until=0))
