"""Writes Fibery's calls for rows into the log of runs."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from connectors import ConnectorError, TryLater
from connectors.kit.masking import MASK
from schema import Input
from synchronizer.cursors import Cursor
from synchronizer.keys import Keys
from synchronizer.ledger import Database, run_log
from synchronizer.ledger.database import LedgerUnavailable
from synchronizer.ledger.run_log import Call, Result
from synchronizer.logs import masked
from synchronizer.sessions import Sync

_LOG_EVERY = 5
_MAX_NAME_LENGTH = 200
_MAX_VALUE_LENGTH = 500


class RunLogger:
    def __init__(self, database: Database, keys: Keys, clock: Callable[[], float]) -> None:
        self._database = database
        self._keys = keys
        self._clock = clock

    def call(
        self, sync: Sync, type_id: str, operation_id: str | None, asked: float | None, *, first_page: bool
    ) -> Call:
        return Call(
            key=sync.status_key,
            account=sync.session.key,
            source=sync.session.connector.id,
            named=bool(sync.name),
            setup=sync.setup,
            unnamed_setup=sync.unnamed_setup,
            type=type_id,
            types=len(sync.types),
            operation=self.operation(operation_id, asked),
            asked=asked,
            first_page=first_page,
        )

    def operation(self, operation_id: str | None, asked: float | None) -> str | None:
        return self._keys.name("logged run", operation_id, asked) if operation_id else None

    async def begin(self, call: Call, sync: Sync) -> None:
        description = self._sealed(call, sync.name, sync.session.fibery, _filter(sync))
        await self._database.write(run_log.begin, call, description, self._clock())

    async def advance(self, call: Call, cursor: Cursor, done: bool) -> Cursor:
        """The cursor carries the counts, so that not every page costs a write."""
        now = self._clock()
        if not done and now - cursor.logged_at < _LOG_EVERY:
            return cursor
        why_full = {"full": cursor.why_full or "part mended", "partial": "part unreadable"}.get(cursor.mode)
        result = Result(cursor.mode, why_full, cursor.sent, cursor.removed, cursor.requests, done)
        shared = call.asked is not None and not cursor.only_sync
        await self._database.write(run_log.advance, call, result, shared, now)
        return replace(cursor, logged_at=now)

    async def count_webhook_rows(self, sync: Sync, rows: int) -> None:
        if rows:
            await self._database.write(run_log.count_rows, sync.status_key, rows, self._clock())

    async def fail(self, call: Call, error: ConnectorError, description: bytes | None = None) -> None:
        """Fibery gets the error even if it cannot be stored."""
        if not isinstance(error, LedgerUnavailable):
            sealed = self._keys.box("sync", call.key).seal(error.message, "error")
            with suppress(LedgerUnavailable):
                await self._database.write(
                    run_log.fail, call, description, sealed, isinstance(error, TryLater), self._clock()
                )

    async def refuse(
        self, call: Call, error: ConnectorError, name: str, account: Mapping[str, Any], admitted: bool
    ) -> None:
        """For a call whose account or filter was not accepted. Only one with the access key adds a sync."""
        with suppress(LedgerUnavailable):
            if key := await self._database.read(run_log.known_as, call):
                await self.fail(replace(call, key=key), error)
            elif admitted and call.first_page and await self._database.read(run_log.has_room_for_refused):
                await self.fail(call, error, self._sealed(call, name, account, None))

    def _sealed(
        self, call: Call, name: str, account: Mapping[str, Any], filter: dict[str, str] | None
    ) -> bytes:
        description = {
            "name": masked(name)[:_MAX_NAME_LENGTH],
            "account": masked(str(account.get("name") or ""))[:_MAX_NAME_LENGTH],
            "filter": filter,
        }
        return self._keys.box("sync", call.key).seal(description, "description")


def _filter(sync: Sync) -> dict[str, str]:
    chosen = (entry for entry in sync.session.connector.filters if entry.id in sync.filter)
    return {entry.title: _shown(entry, sync.filter[entry.id]) for entry in chosen}


def _shown(entry: Input, value: Any) -> str:
    if entry.secret:
        return MASK
    titles = getattr(entry, "choices", None) or {}
    values = value if isinstance(value, list | tuple) else [value]
    text = masked(", ".join("yes" if each is True else str(titles.get(each, each)) for each in values))
    return text if len(text) <= _MAX_VALUE_LENGTH else f"{text[:_MAX_VALUE_LENGTH]}…"
