"""Scopes: the rows of one type, as one setup of a sync sees them."""

import secrets
from dataclasses import dataclass, field

from sqlalchemy import ColumnElement, Connection, bindparam, delete, select, update

from connectors import InvalidRequest
from synchronizer.keys import Box, Keys
from synchronizer.ledger.sql import insert_if_new
from synchronizer.ledger.tables import missing, operations, rows, scopes

_TRIES = 3
_IS_WANTED = (scopes.c.setup == bindparam("of_setup")) & (scopes.c.type == bindparam("of_type"))
_FIND = select(scopes).where(_IS_WANTED, scopes.c.epoch == bindparam("epoch"))
_BY_ID = select(scopes).where(scopes.c.id == bindparam("id"))
_LOCK = select(scopes.c.key).where(_IS_WANTED).with_for_update(key_share=True)
_UPDATE = update(scopes).where(_IS_WANTED).returning(scopes)


class LedgerChanged(InvalidRequest):
    """Asking for the same page again cannot help, so this is no `TryLater`."""

    def __init__(self) -> None:
        super().__init__(
            "The service's ledger was erased or rebuilt during this sync. Nothing was removed. "
            "Run the sync again: it will be a full one."
        )


@dataclass(frozen=True)
class Scope:
    """A scope as a request describes it."""

    setup: str
    type: str
    sync: str
    account: str
    source: str
    row_format: str
    label: str
    name: str
    keys: Keys = field(repr=False)

    @property
    def address(self) -> tuple[str, str]:
        return self.setup, self.type


@dataclass(frozen=True)
class StoredScope:
    """A line of the `scopes` table, which explains each column."""

    id: int
    key: str
    epoch: str
    sync: str
    setup: str
    account: str
    source: str
    type: str
    row_format: str
    label: bytes
    name: bytes | None
    used_at: float
    head: int
    oldest_baseline: int
    edited: bool
    lease_owner: str | None
    lease_until: float
    walk: int
    walk_base: int
    walk_began: float
    walk_progress: bytes | None
    walk_rows: int
    walk_requests: int
    failure: bytes | None
    failure_pending: bool
    walked: int
    walked_head: int
    walked_from: float
    walked_at: float | None
    asked_all: int
    asked_all_from: float
    complete_walk_at: float | None
    row_count: int
    lacks_part: bool
    warning: bytes | None
    value_warnings: bytes | None

    def box(self, keys: Keys) -> Box:
        """Seals and opens all that is stored for this scope."""
        return keys.box("scope", self.key)


def open_scope(connection: Connection, scope: Scope, now: float) -> StoredScope:
    """Create the scope or mark it as used."""
    wanted = {"of_setup": scope.setup, "of_type": scope.type}
    # On PostgreSQL an INSERT uses up an id even when it meets a conflict.
    for _ in range(_TRIES):
        if (found := connection.execute(_LOCK, wanted).scalar()) is not None:
            break
        line = {
            "key": scope.row_format,
            "epoch": secrets.token_hex(8),
            "sync": scope.sync,
            "setup": scope.setup,
            "account": scope.account,
            "source": scope.source,
            "type": scope.type,
            "row_format": scope.row_format,
            "label": b"",
            "used_at": now,
        }
        insert_if_new(connection, scopes, line)
    else:
        raise LookupError("the scope can be neither found nor created, as with a damaged index")
    box = scope.keys.box("scope", found)
    current = {"used_at": now, "label": box.seal(scope.label, "label"), "name": box.seal(scope.name, "name")}
    return StoredScope(**connection.execute(_UPDATE, wanted | current).one()._asdict())


def find(connection: Connection, scope: Scope, epoch: str) -> StoredScope:
    found = connection.execute(
        _FIND, {"of_setup": scope.setup, "of_type": scope.type, "epoch": epoch}
    ).first()
    if found is None:
        raise LedgerChanged
    return StoredScope(**found._asdict())


def by_id(connection: Connection, scope_id: int) -> StoredScope:
    return StoredScope(**connection.execute(_BY_ID, {"id": scope_id}).one()._asdict())


def delete_scopes(connection: Connection, condition: ColumnElement[bool]) -> None:
    """The scopes go first. That waits for a walk's write, and ends its lease, so no row comes after."""
    for scope_id in (
        connection.execute(delete(scopes).where(condition).returning(scopes.c.id)).scalars().all()
    ):
        for table in (rows, missing):
            connection.execute(delete(table).where(table.c.scope == scope_id))


def drop(connection: Connection, scope: Scope) -> None:
    """Its runs go with it, so its operations no longer tell what Fibery has."""
    delete_scopes(connection, (scopes.c.setup == scope.setup) & (scopes.c.type == scope.type))
    connection.execute(update(operations).where(operations.c.setup == scope.setup).values(usable=False))
