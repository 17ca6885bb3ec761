"""Runs the ledger's queries off the event loop, and deals with a database that fails."""

import asyncio
import contextlib
import contextvars
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Concatenate, ParamSpec, TypeVar

from sqlalchemy import Connection, exc, update

from connectors import ConnectorError, TryLater
from synchronizer.keys import Unsealable
from synchronizer.ledger import engines, sqlite_file, tables
from synchronizer.ledger.migrations import migrate
from synchronizer.logs import log
from synchronizer.settings import BadSetting, Settings

P = ParamSpec("P")
T = TypeVar("T")

_DEADLOCK = "40P01"
_DEADLOCK_RETRIES = 2
_UNTRANSLATABLE_CHARACTER = "22P05"
_REST_PER_CHECK = 10
"""After a slow search for damage, the next waits this many times as long. Errors may come in floods."""


class LedgerUnavailable(TryLater):
    """The database cannot be used just now."""


class LedgerDamaged(LedgerUnavailable):
    def __init__(self) -> None:
        super().__init__("The ledger was damaged and is being rebuilt. Try again.")


class Database:
    """The ledger, on SQLite or PostgreSQL."""

    def __init__(self, settings: Settings) -> None:
        if settings.database_url:
            self._file = None
            self.engine = engines.postgresql_engine(settings.database_url.get_secret_value())
        else:
            self._file = settings.data_dir / sqlite_file.NAME
            self.engine = engines.sqlite_engine(self._file)
        # SQLite has one writer anyway, and further threads would only fight over the GIL.
        self._threads = ThreadPoolExecutor(1 if self._file else engines.POSTGRESQL_CONNECTIONS, "ledger")
        self._preparing = threading.Lock()
        self._prepared = False
        self._next_check = 0.0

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
        started = time.monotonic()
        self._replace_if_damaged()
        self._rest_after_check(started)
        try:
            with contextlib.suppress(LedgerUnavailable):
                self._transact(lambda connection: None, writes=False)
        except BadSetting:
            self.close()
            raise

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

    async def check_file(self, *, urgent: bool = False) -> bool:
        """Search the SQLite file for damage, beside the queries. True if it was set aside for that."""
        started = time.monotonic()
        if self._file is None or (started < self._next_check and not urgent):
            return False
        if await asyncio.to_thread(sqlite_file.damage, self._file):
            # Once more between two queries, as another caller may have replaced the file by now.
            await self._in_thread(self._replace_if_damaged)
            return True
        self._rest_after_check(started)
        return False

    def _rest_after_check(self, started: float) -> None:
        if (took := time.monotonic() - started) > 1:
            self._next_check = time.monotonic() + _REST_PER_CHECK * took

    async def _submit(self, query: Callable[[Connection], T], writes: bool) -> T:
        try:
            return await self._in_thread(lambda: self._transact(query, writes))
        except Exception as error:
            if _may_be_damage(error) and await self.check_file():
                raise LedgerDamaged from None
            raise

    async def _in_thread(self, work: Callable[[], T]) -> T:
        context = contextvars.copy_context()
        return await asyncio.get_running_loop().run_in_executor(self._threads, context.run, work)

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
            if sqlite_file.means_damage(cause):
                self._set_aside(str(cause))
                raise LedgerDamaged from None
            if getattr(cause, "sqlstate", None) == _UNTRANSLATABLE_CHARACTER:
                raise ConnectorError(
                    "The encoding of the service's database lacks a character in the source. Have the "
                    "operator move to one made by `createdb --encoding=UTF8 --template=template0`."
                ) from None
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

    def _replace_if_damaged(self) -> None:
        if self._file and (fault := sqlite_file.damage(self._file)):
            self._set_aside(fault)

    def _set_aside(self, fault: str) -> None:
        """The ledger is a cache, so a new one takes over."""
        assert self._file
        self.engine.dispose()
        self._prepared = False
        log.error("ledger set aside", path=str(sqlite_file.set_aside(self._file)), error=fault)


def _may_be_damage(error: Exception) -> bool:
    """Damaged bytes show as a broken constraint or seal, or as a value that the code cannot use."""
    if isinstance(error, LedgerDamaged):
        return False
    return isinstance(error, LedgerUnavailable | Unsealable | TypeError | ValueError | LookupError)


def _free_leases(connection: Connection) -> None:
    """With SQLite, whoever held them has died. Were it alive, its next write would notice the loss."""
    for table in (tables.scopes, tables.subscriptions):
        connection.execute(update(table).where(table.c.lease_until > 0).values(lease_until=0))
