"""Read-only transactions: one for all the types of a run, at most two on a site, and none while idle."""

import asyncio
from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import asynccontextmanager, suppress
from itertools import count
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

import orjson

from connectors import ConnectorError, TryLater
from connectors.kit.direct import Direct
from connectors.liquidfeedback.client.database.catalog import Catalog, read_catalog
from connectors.liquidfeedback.client.database.login import Login
from connectors.liquidfeedback.client.database.selects import Select, Selection, selects
from schema import Record

if TYPE_CHECKING:
    from connectors.liquidfeedback.client.database.connection import Connection

MOST_CONNECTIONS = 2
STATEMENT_SECONDS: float = 300
NEXT_TYPE_SECONDS = 2.0
"""How long a run's transaction waits for the walk of a type that has not been read yet."""
BATCH_ROWS = 1000
_BATCH_BYTES = 2**20
_MEMORY_PER_BYTE = 12
"""What the kit estimates for flat records such as ours, after a search through each reply."""
_LONG_TEXTS_A_FETCH = 25
_FORM_PATIENCE = 15
_REBUILT_TABLES = """
SELECT relname FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
WHERE nspname = current_schema() AND relkind = 'r'
    AND relfilenode IS DISTINCT FROM pg_relation_filenode(pg_class.oid)
"""
"""A table that an upgrade or a restore rewrote after a transaction began looks empty to it.

The column is as old as the transaction, and the function is current. Once declared, a cursor holds
its tables against any rewrite.
"""


class _Site:
    """The connections to one server, of all accounts together."""

    def __init__(self) -> None:
        self.free = asyncio.Semaphore(MOST_CONNECTIONS)
        self.waiting = 0
        self.unused: set[Snapshot] = set()

    async def admit(self, patience: float | None) -> None:
        if self.free.locked() and self.unused:
            self.unused.pop().close()
        self.waiting += 1
        try:
            async with asyncio.timeout(patience):
                await self.free.acquire()
        except TimeoutError:
            raise TryLater("Other syncs are reading LiquidFeedback's database. Try again later.") from None
        finally:
            self.waiting -= 1


_sites: WeakValueDictionary[tuple[asyncio.AbstractEventLoop, str, int], _Site] = WeakValueDictionary()


class Snapshot:
    """One repeatable-read transaction, in which several types may be read side by side."""

    def __init__(self, connection: "Connection", site: _Site, catalog: Catalog, direct: Direct) -> None:
        self.catalog = catalog
        self.closed = False
        self._connection = connection
        self._site = site
        self._direct = direct
        self._turn = asyncio.Lock()
        self._cursor_numbers = count()
        self._closing: asyncio.Task[None] | None = None

    async def batches(
        self, select: Select, after: Sequence[int] | None = None, omit: Collection[str] = ()
    ) -> AsyncIterator[list[Record]]:
        """The records in the order of their keys. A cursor spares the server a new plan for each batch."""
        cursor = f"records_{next(self._cursor_numbers)}"
        query = select.sql(self.catalog, after, omit)
        if await self._run(f"DECLARE {cursor} NO SCROLL CURSOR FOR {query}; {_REBUILT_TABLES}"):
            raise TryLater("A table of LiquidFeedback's was rebuilt during the read. Try again later.")
        step = min(_LONG_TEXTS_A_FETCH, BATCH_ROWS) if select.long_texts else BATCH_ROWS
        more = True
        while more:
            rows: list[bytes] = []
            size = 0
            while more and len(rows) < BATCH_ROWS and size < _BATCH_BYTES:
                fetched = await self._run(f"FETCH {step} FROM {cursor}")
                rows += fetched
                size += sum(map(len, fetched))
                more = len(fetched) == step
            if rows:
                json = b"[%b]" % b",".join(rows)
                self._direct.charge(len(json) * _MEMORY_PER_BYTE)
                yield orjson.loads(json)
        await self._run(f"CLOSE {cursor}")

    def close(self) -> None:
        self.keep()
        if not self.closed:
            self.closed = True
            self._connection.close()
            self._site.free.release()

    def close_soon(self) -> None:
        """Close unless `keep` is called in time. Whoever else needs the connection comes first."""
        if self.closed or self._site.waiting:
            self.close()
            return

        def close_unless_kept(task: asyncio.Task[None]) -> None:
            if self._closing is task:
                self.close()

        # A task, since the end of the service cancels it and so closes the connection too.
        self._closing = asyncio.create_task(asyncio.sleep(NEXT_TYPE_SECONDS))
        self._closing.add_done_callback(close_unless_kept)
        self._site.unused.add(self)

    def keep(self) -> None:
        self._site.unused.discard(self)
        if closing := self._closing:
            self._closing = None
            closing.cancel()

    async def _run(self, statement: str) -> list[bytes]:
        """The savepoint keeps one type's failure from ending the transaction for the others."""
        async with self._turn:
            usable = False
            try:
                rows = await self._connection.run(f"RELEASE s; SAVEPOINT s; {statement}")
                self._direct.count_request(failed=False)
                usable = True
                return rows
            except ConnectorError:
                self._direct.count_request(failed=True)
                with suppress(ConnectorError):
                    await self._connection.run("ROLLBACK TO s")
                    usable = True
                raise
            finally:
                if not usable:
                    self.close()


class Database:
    """The client of a database account."""

    def __init__(self, direct: Direct, login: Login) -> None:
        self.login = login
        self._direct = direct

    @asynccontextmanager
    async def snapshot(self) -> AsyncIterator[Snapshot]:
        """A transaction for a call that someone is waiting for."""
        snapshot = await self.begin(_FORM_PATIENCE)
        try:
            yield snapshot
        finally:
            snapshot.close()

    async def all(self, type_id: str, selection: Selection) -> list[Record]:
        async with self.snapshot() as snapshot:
            select = selects(snapshot.catalog, selection)[type_id]
            return [record async for batch in snapshot.batches(select) for record in batch]

    async def begin(self, patience: float | None = None) -> Snapshot:
        """Wait until the site has a connection free, and open a transaction. Close it afterwards."""
        from connectors.liquidfeedback.client.database.connection import connect

        addresses = await self._direct.addresses(self.login.host, self.login.port)
        site = _sites.setdefault((asyncio.get_running_loop(), min(addresses), self.login.port), _Site())
        await site.admit(patience)
        connection = None
        try:
            connection = await connect(self.login, addresses, self._direct.ca_file)
            await connection.run(
                "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; "
                f"SET LOCAL statement_timeout = {STATEMENT_SECONDS * 1000:.0f}; "
                # Compiling takes longer than these queries do. Older servers lack the setting.
                "SELECT set_config(name, 'off', true) FROM pg_settings WHERE name = 'jit'"
            )
            catalog = await read_catalog(connection.run)
            await connection.run("SAVEPOINT s")
            return Snapshot(connection, site, catalog, self._direct)
        except BaseException:
            self._direct.count_request(failed=True)
            if connection:
                connection.close()
            site.free.release()
            raise


class Run:
    """Lends one snapshot to the walks of a run, for as long as they overlap or follow each other closely."""

    def __init__(self, database: Database, types: Collection[str]) -> None:
        self._database = database
        self._unread = set(types)
        self._snapshot: Snapshot | None = None
        self._opening = asyncio.Lock()
        self._walks = 0

    @asynccontextmanager
    async def reading(self, type_id: str) -> AsyncIterator[Snapshot]:
        self._walks += 1
        try:
            async with self._opening:
                if self._snapshot is None or self._snapshot.closed:
                    self._snapshot = await self._database.begin()
            self._snapshot.keep()
            yield self._snapshot
        finally:
            self._walks -= 1
            self._unread.discard(type_id)
            if self._snapshot and not self._walks:
                if self._unread:
                    self._snapshot.close_soon()
                else:
                    self._snapshot.close()
