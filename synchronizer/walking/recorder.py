"""One pass over a connector's walk: hands it the ledger's knowledge, and stores each step."""

import asyncio
import copy
import time
from collections.abc import (
    AsyncGenerator,
    Awaitable,
    Callable,
    Hashable,
    Iterable,
    Iterator,
    Mapping,
    Sequence,
)
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, TypeVar

from sqlalchemy import Connection

from connectors import Batch, Check, Kept, Listed, Removed, Seen, Skipped, Step, TryLater, Unreadable
from schema import Key, row_id
from schema.rows import RowBuilder
from synchronizer.ledger import Database, leases, parts, rows
from synchronizer.ledger.encoding import RowEncoder
from synchronizer.ledger.leases import Lease
from synchronizer.logs import log, masked
from synchronizer.sessions import Sync
from synchronizer.walking.shared_reads import Replies
from synchronizer.walking.value_warnings import ValueWarnings

T = TypeVar("T")

_ROWS_PER_WRITE = 1024
_WORTH_OVERLAPPING = 0.02
"""Seconds. Reading ahead from a quicker source saves little, and has two threads fight over the GIL."""


class Recorder:
    """Implements `connectors.Walk`."""

    def __init__(
        self, database: Database, sync: Sync, lease: Lease, replies: Replies, check: Check | None
    ) -> None:
        self.client = sync.session.client
        self.filter = sync.filter
        self.types = sync.types
        self.began = datetime.fromtimestamp(lease.began, UTC)
        self.position = lease.position
        self.checkpoints: Mapping[str, Any] = {}
        self.earlier_checkpoints: Mapping[str, Any] = {}
        self.check = None if lease.plan.complete or lease.plan.edited else check
        self._database = database
        self._lease = lease
        self._replies = replies
        self._stream = sync.stream(lease.scope.type)
        self._warnings = ValueWarnings(self._stream.type)
        self._encoder = RowEncoder(
            RowBuilder(self._stream.type, sync.types, self._warnings.left_empty),
            sync.keys.derive("digest", lease.scope.row_format),
            sync.session.secrets.unmistakable(),
            self._warnings.cut,
        )
        # Marks wait for the next write, so that a thousand unchanged parts cost one transaction.
        self._marks: dict[str, parts.Mark] = {}
        self._position = copy.deepcopy(lease.position)
        self._read_since_position: set[str] = set()
        self._unsaved = False
        self._writing: asyncio.Future[None] | None = None

    async def shared(self, key: Hashable, read: Callable[[], Awaitable[T]]) -> T:
        return await self._replies.get(key, read)

    async def count(self, part: str = "") -> int:
        await self._written()
        return await self._database.read(rows.count, self._lease, part)

    async def unknown(self, keys: Iterable[Key]) -> list[Key]:
        await self._written()
        by_id = {row_id(key): key for key in keys}
        for ids in _chunks(list(by_id)):
            for known in await self._database.read(rows.known, self._lease, ids):
                del by_id[known]
        return list(by_id.values())

    async def record(self) -> None:
        try:
            with self._warnings.noting_damage():
                await self._record_steps()
        except TryLater:
            await self._save_warnings()  # The walk will carry on behind these rows.
            raise
        finally:
            self._warnings.write_to_log()
        await self._save_warnings()

    async def _save_warnings(self) -> None:
        if sentences := self._warnings.sentences():
            await self._database.write(leases.add_value_warnings, self._lease, sentences)

    async def _record_steps(self) -> None:
        if not self._lease.plan.reads_everything:
            self.earlier_checkpoints = await self._database.read(parts.checkpoints, self._lease)
        if not self._lease.plan.complete:
            self.checkpoints = self.earlier_checkpoints
        steps = self._stream.walk(self)
        try:
            asked = time.monotonic()
            async for step in steps:
                source_was_quick = time.monotonic() - asked < _WORTH_OVERLAPPING
                await self._take(step)
                if source_was_quick:
                    await self._written()
                asked = time.monotonic()
            await self._write()
        except Exception:
            # What was read so far need not be read again, unless it is the writing that failed.
            await self._write()
            raise
        finally:
            try:
                await self._written()
            finally:
                if isinstance(steps, AsyncGenerator):
                    await steps.aclose()

    async def _take(self, step: Step) -> None:
        lease = self._lease
        writes: list[tuple[Any, ...]] = []
        match step:
            case Batch(records, part):
                lease.counts.rows += len(records)
                self._unsaved |= part not in self._read_since_position
                self._read_since_position.add(part)
                writes = [(rows.store, lease, self._encoder, chunk, part) for chunk in _chunks(records)]
            case Seen(keys):
                writes = [(rows.note_seen, lease, ids) for ids in _chunks([row_id(key) for key in keys])]
            case Removed(keys):
                writes = [(rows.note_removed, lease, ids) for ids in _chunks([row_id(key) for key in keys])]
            case Unreadable(part, reason):
                log.warning("part unreadable", type=lease.scope.type, part=part, reason=reason)
                self._marks[part] = Unreadable(part, masked(reason))
            case Kept(part) if part not in self.earlier_checkpoints:
                raise RuntimeError(f"{lease.scope.type} kept the part {part!r}, which has no checkpoint")
            case Skipped(part) if not self.check or part not in self.checkpoints:
                raise RuntimeError(f"{lease.scope.type} skipped the part {part!r}, which has to be read")
            case Kept(part, warning=str(warning)) | Listed(part, warning=str(warning)):
                log.warning("part incomplete", type=lease.scope.type, part=part, reason=warning)
                self._marks[part] = replace(step, warning=masked(warning))
            case Kept(part) | Listed(part) | Skipped(part):
                self._marks[part] = step
            case _ if type(step) is not Step:
                raise RuntimeError(f"{lease.scope.type} yielded a {type(step).__name__}, which is no step")
        for write in writes[:-1]:
            await self._write(*write)
        if step.position is not None:
            self._position, self._unsaved = copy.deepcopy(step.position), True
            self._read_since_position.clear()
        if writes or len(self._marks) >= _ROWS_PER_WRITE:
            await self._write(*(writes[-1] if writes else ()))

    async def _write(self, query: Callable[..., None] | None = None, *args: Any) -> None:
        """Start a transaction without waiting for it, so that the source is read meanwhile."""
        await self._written()
        marks, position = self._marks.values(), self._position if self._unsaved else None
        read_since = () if position is None else tuple(self._read_since_position)
        self._marks, self._unsaved = {}, False

        def transaction(connection: Connection) -> None:
            if query:
                query(connection, *args)
            parts.mark(connection, self._lease, marks)
            if position is not None:
                leases.save_position(connection, self._lease, position, read_since)

        if query or marks or position is not None:
            self._writing = asyncio.ensure_future(self._database.write(transaction))

    async def _written(self) -> None:
        """A failed write raises every time, so that no later position can be saved past it."""
        if self._writing:
            await self._writing


def _chunks(items: Sequence[T]) -> Iterator[Sequence[T]]:
    return (items[start : start + _ROWS_PER_WRITE] for start in range(0, len(items), _ROWS_PER_WRITE))
