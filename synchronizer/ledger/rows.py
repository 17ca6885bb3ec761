"""Store what a walk finds. An unchanged row costs no write of its own."""

import os
from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection, Row, exists, func, select

from schema import Record
from synchronizer.keys import NONCE_BYTES
from synchronizer.ledger import parts, sweep
from synchronizer.ledger.encoding import RowEncoder
from synchronizer.ledger.leases import Lease, hold
from synchronizer.ledger.sql import look_up, plain
from synchronizer.ledger.tables import doomed, rows

_UPSERT = """
    INSERT INTO entries (scope, id, seq, part, fingerprint, sealed) VALUES (?, ?, ?, ?, ?, ?)
    ON CONFLICT (scope, id) DO UPDATE SET seq = excluded.seq, part = excluded.part,
        fingerprint = excluded.fingerprint, sealed = excluded.sealed, removed_at = NULL
"""


def store(
    connection: Connection, lease: Lease, encoder: RowEncoder, records: Sequence[Record], part: str
) -> None:
    changed = encoder.encode(records)
    fingerprints = dict(zip(changed, map(encoder.fingerprint, changed.values()), strict=True))
    head = hold(connection, lease)
    unchanged, moved, touched_parts = [], [], set()
    for row_id, seq, old_part, fingerprint in _live(connection, lease, changed):
        if fingerprint == fingerprints[row_id]:
            del changed[row_id]
            unchanged.append(seq)
        if old_part != part:
            touched_parts.add(old_part)
            moved.append((part, lease.scope_id, row_id))
    sweep.note_seen(connection, lease, unchanged)
    sweep.reprieve(connection, lease, unchanged)
    if moved:
        plain(connection, "UPDATE entries SET part = ? WHERE scope = ? AND id = ?", moved)
        parts.rob(connection, lease, touched_parts)
    if changed:
        _write(connection, lease, head, part, changed, fingerprints)
    if changed or moved:
        parts.dirty(connection, lease, touched_parts | {part})


def _write(
    connection: Connection,
    lease: Lease,
    head: int,
    part: str,
    changed: dict[str, bytes],
    fingerprints: dict[str, bytes],
) -> None:
    encrypt, nonces = lease.scope.box.cipher.encrypt, os.urandom(NONCE_BYTES * len(changed))
    values = []
    for index, (row_id, data) in enumerate(changed.items()):
        nonce = nonces[index * NONCE_BYTES : (index + 1) * NONCE_BYTES]
        sealed = nonce + encrypt(nonce, data, row_id.encode())
        values.append((lease.scope_id, row_id, head + index + 1, part, fingerprints[row_id], sealed))
    plain(connection, _UPSERT, values)
    hold(connection, lease, head=head + len(values))


def note_seen(connection: Connection, lease: Lease, ids: Collection[str]) -> None:
    hold(connection, lease)
    sweep.note_seen(connection, lease, [row.seq for row in _live(connection, lease, ids)])


def note_removed(connection: Connection, lease: Lease, ids: Collection[str]) -> None:
    hold(connection, lease)
    sweep.doom(connection, lease, [row.seq for row in _live(connection, lease, ids)])


def known(connection: Connection, lease: Lease, ids: Collection[str]) -> set[str]:
    return {row.id for row in _live(connection, lease, ids)}


def count(connection: Connection, lease: Lease, part: str) -> int:
    is_doomed = exists().where(doomed.c.scope == rows.c.scope, doomed.c.seq == rows.c.seq)
    query = select(func.count()).where(rows.c.scope == lease.scope_id, rows.c.part == part, ~is_doomed)
    return connection.execute(query).scalar_one()


def _live(connection: Connection, lease: Lease, ids: Collection[str]) -> Sequence[Row[*tuple[Any, ...]]]:
    found = look_up(connection, "id, seq, part, fingerprint", lease.scope_id, ids)
    return [row for row in found if row[2] is not None]
