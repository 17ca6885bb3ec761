"""Scopes: one for each sync of each type."""

import secrets
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, Row, bindparam, delete, select

from connectors import InvalidRequest
from synchronizer.keys import Box
from synchronizer.ledger.sql import upsert
from synchronizer.ledger.tables import scopes

State = Row[Any]
"""A line of the `scopes` table."""

_STATE = select(scopes).where(scopes.c.key == bindparam("key"), scopes.c.epoch == bindparam("epoch"))


class LedgerChanged(InvalidRequest):
    """Asking for the same page again cannot help, so this is no `TryLater`."""

    def __init__(self) -> None:
        super().__init__(
            "The service's ledger was erased or rebuilt during this sync. Nothing was removed. "
            "Run the sync again: it will be a full one."
        )


@dataclass(frozen=True)
class Scope:
    key: str
    sync: str
    account: str
    source: str
    type: str
    label: str
    box: Box = field(repr=False)


def open_scope(connection: Connection, scope: Scope, now: float) -> State:
    """Create the scope or mark it as used."""
    current = {"used_at": now, "label": scope.box.seal(scope.label, "label")}
    statement = upsert(connection, scopes).values(
        key=scope.key,
        epoch=secrets.token_hex(8),
        sync=scope.sync,
        account=scope.account,
        source=scope.source,
        type=scope.type,
        **current,
    )
    statement = statement.on_conflict_do_update(index_elements=["key"], set_=current)
    return connection.execute(statement.returning(scopes)).one()


def state(connection: Connection, scope: Scope, epoch: str) -> State:
    found = connection.execute(_STATE, {"key": scope.key, "epoch": epoch}).first()
    if found is None:
        raise LedgerChanged
    return found


def drop(connection: Connection, scope: Scope) -> None:
    connection.execute(delete(scopes).where(scopes.c.key == scope.key))
