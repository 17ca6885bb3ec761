"""Store what a walk finds. An unchanged row costs no write of its own."""

from collections.abc import Collection, Sequence
from itertools import repeat
from typing import Any

from sqlalchemy import Connection, exists, func, select

from schema import Record
from synchronizer.ledger import notes, parts, sweep
from synchronizer.ledger.encoding import RowEncoder
from synchronizer.ledger.leases import Lease, hold
from synchronizer.ledger.sql import insert_many, look_up, plain
from synchronizer.ledger.tables import doomed, rows

_INSERT = "INSERT INTO entries (scope, id, seq, part, sealed) VALUES {} ON CONFLICT (scope, id) DO "
_IF_NEW = _INSERT + "NOTHING"
_IN_ANY_CASE = (
    _INSERT
    + "UPDATE SET seq = excluded.seq, part = excluded.part, sealed = excluded.sealed, removed_at = NULL"
)


def store(
    connection: Connection, lease: Lease, encoder: RowEncoder, records: Sequence[Record], part: str
) -> None:
    digest = encoder.digest(records)
    head = hold(connection, lease)
    # The daily walk converts everything, in case an upgrade has changed how that is done.
    if digest and not lease.thorough and (seqs := notes.repeat(connection, lease, digest, part)):
        sweep.reprieve(connection, lease, seqs)
        return

    encoded = encoder.encode(records)
    if not lease.base:
        # A first walk has nothing to compare with, unless it repeats itself.
        numbers, written = _write(connection, lease, _IF_NEW, encoded, part, head)
        if written == len(encoded):
            notes.add(connection, lease, list(numbers), digest)
            return
        head += len(numbers)

    unchanged = _set_aside_unchanged(connection, lease, encoded, part)
    numbers, _ = _write(connection, lease, _IN_ANY_CASE, encoded, part, head)
    notes.add(connection, lease, [*unchanged, *numbers], digest)
    sweep.reprieve(connection, lease, unchanged)


def _set_aside_unchanged(
    connection: Connection, lease: Lease, encoded: dict[str, bytes], part: str
) -> list[int]:
    """Take the unchanged rows out of `encoded` and give their numbers. Stored rows move to `part`."""
    stored = _live(connection, lease, encoded, "seq, part, sealed")
    contents = lease.scope.box.open_all([row[3] for row in stored], [row[0] for row in stored])
    unchanged, moved, left_parts = [], [], set()
    for (row_id, seq, old_part, _), content in zip(stored, contents, strict=True):
        if content == encoded[row_id]:
            del encoded[row_id]
            unchanged.append(seq)
        if old_part != part:
            left_parts.add(old_part)
            moved.append((part, lease.scope_id, row_id))
    if moved:
        plain(connection, "UPDATE entries SET part = ? WHERE scope = ? AND id = ?", moved)
        parts.rob(connection, lease, left_parts)
        parts.dirty(connection, lease, left_parts | {part})
    return unchanged


def _write(
    connection: Connection, lease: Lease, statement: str, encoded: dict[str, bytes], part: str, head: int
) -> tuple[range, int]:
    """Gives the numbers that it used up, and how many rows it wrote."""
    numbers = range(head + 1, head + 1 + len(encoded))
    if not numbers:
        return numbers, 0
    # Python's SQLite driver binds a bytearray at once, but searches for an adapter for each `bytes`.
    sealed = map(bytearray, lease.scope.box.seal_all(encoded.values(), encoded))
    hold(connection, lease, head=numbers[-1])
    parts.dirty(connection, lease, {part})
    values = list(zip(repeat(lease.scope_id), encoded, numbers, repeat(part), sealed))
    return numbers, insert_many(connection, statement, values)


def note_seen(connection: Connection, lease: Lease, ids: Collection[str]) -> None:
    hold(connection, lease)
    notes.add(connection, lease, [seq for _, seq, _ in _live(connection, lease, ids)])


def note_removed(connection: Connection, lease: Lease, ids: Collection[str]) -> None:
    hold(connection, lease)
    sweep.doom(connection, lease, [seq for _, seq, _ in _live(connection, lease, ids)])


def known(connection: Connection, lease: Lease, ids: Collection[str]) -> set[str]:
    return {row_id for row_id, *_ in _live(connection, lease, ids)}


def count(connection: Connection, lease: Lease, part: str) -> int:
    is_doomed = exists().where(doomed.c.scope == rows.c.scope, doomed.c.seq == rows.c.seq)
    query = select(func.count()).where(rows.c.scope == lease.scope_id, rows.c.part == part, ~is_doomed)
    return connection.execute(query).scalar_one()


def _live(
    connection: Connection, lease: Lease, ids: Collection[str], columns: str = "seq, part"
) -> list[tuple[Any, ...]]:
    found = look_up(connection, f"id, {columns}", lease.scope_id, ids)
    return [row for row in found if row[2] is not None]
