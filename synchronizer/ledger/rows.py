"""Store what a walk finds. An unchanged record costs no write of its own."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import orjson
from sqlalchemy import Connection, exists, func, select

from schema import Record
from synchronizer.ledger import parts, removals, seen
from synchronizer.ledger.encoding import RowEncoder
from synchronizer.ledger.leases import Lease, renew
from synchronizer.ledger.sql import insert_many, look_up, plain
from synchronizer.ledger.tables import missing, rows

_INSERT = "INSERT INTO rows (scope, id, seq, part, sealed, digest) VALUES {} ON CONFLICT (scope, id) DO "
_IF_NEW = _INSERT + "NOTHING"
_IN_ANY_CASE = _INSERT + (
    "UPDATE SET seq = excluded.seq, part = excluded.part, sealed = excluded.sealed, "
    "digest = excluded.digest, removed_at = NULL"
)


@dataclass(frozen=True)
class _Batch:
    """The rows of a batch that are still to be stored."""

    part: str
    encoded: dict[str, bytes]
    digests: dict[str, int]
    """Of their records. Empty unless those are JSON."""


def store(
    connection: Connection, lease: Lease, encoder: RowEncoder, records: Sequence[Record], part: str
) -> None:
    """Each step spares the next what it can: the batch's digest, the records' digests, the rows' content."""
    # A complete walk converts everything, in case an upgrade has changed how that is done.
    trusts_digests = lease.base > 0 and not lease.plan.complete
    record_digests = encoder.digests(records)
    digest = seen.digest_of(record_digests)
    head = renew(connection, lease)
    if digest and trusts_digests and (seqs := seen.repeat(connection, lease, digest, part)):
        removals.mark_found(connection, lease, seqs)
        return

    ids = encoder.ids(records)
    digests = dict(zip(ids, record_digests, strict=False))
    same = _with_same_record(connection, lease, digests, part) if trusts_digests else {}
    if same:
        records = [record for row_id, record in zip(ids, records, strict=True) if row_id not in same]
        ids = [row_id for row_id in ids if row_id not in same]
    batch = _Batch(part, encoder.encode(records, ids), digests)
    if not lease.base:
        # A first walk has nothing to compare with, unless it repeats itself.
        numbers, written = _write(connection, lease, _IF_NEW, batch, head)
        if written == len(batch.encoded):
            seen.add(connection, lease, list(numbers), digest)
            return
        head += len(numbers)

    stored = _live(connection, lease, batch.encoded, "seq, part, sealed, digest")
    removals.mark_found(connection, lease, [*same.values(), *(row[1] for row in stored)])
    unchanged = _set_aside_unchanged(connection, lease, stored, batch)
    numbers, _ = _write(connection, lease, _IN_ANY_CASE, batch, head)
    seen.add(connection, lease, [*same.values(), *unchanged, *numbers], digest)


def _with_same_record(
    connection: Connection, lease: Lease, digests: dict[str, int], part: str
) -> dict[str, int]:
    """The numbers, by id, of the rows that lie in `part` and were made from records with these digests."""
    found = look_up(connection, "id, seq, part, digest", lease.scope_id, digests)
    return {
        row_id: seq
        for row_id, seq, old_part, digest in found
        if digest == digests[row_id] and old_part == part
    }


def _set_aside_unchanged(
    connection: Connection, lease: Lease, stored: list[tuple[Any, ...]], batch: _Batch
) -> list[int]:
    """Take the unchanged rows out of the batch and give their numbers. Stored rows move to its part."""
    encoded, part = batch.encoded, batch.part
    contents = lease.box.open_all([row[3] for row in stored], [row[0] for row in stored])
    unchanged, moved, left_parts, respelled, new_digests = [], [], set(), {}, []
    for (row_id, seq, old_part, _, old_digest), content in zip(stored, contents, strict=True):
        if content == encoded[row_id]:
            del encoded[row_id]
            unchanged.append(seq)
        elif lease.plan.new_format and _values(content) == _values(encoded[row_id]):
            respelled[row_id] = encoded.pop(row_id)
            unchanged.append(seq)
        if row_id not in encoded and (digest := batch.digests.get(row_id)) != old_digest:
            new_digests.append((digest, lease.scope_id, row_id))
        if old_part != part:
            left_parts.add(old_part)
            moved.append((part, lease.scope_id, row_id))
    if respelled:
        sealed = lease.box.seal_all(respelled.values(), respelled)
        values = list(zip(sealed, repeat(lease.scope_id), respelled))
        plain(connection, "UPDATE rows SET sealed = ? WHERE scope = ? AND id = ?", values)
    if new_digests:
        plain(connection, "UPDATE rows SET digest = ? WHERE scope = ? AND id = ?", new_digests)
    if moved:
        plain(connection, "UPDATE rows SET part = ? WHERE scope = ? AND id = ?", moved)
        parts.note_lost_row(connection, lease, left_parts)
        parts.note_change(connection, lease, left_parts | {part})
    return unchanged


def _values(row: bytes) -> dict[str, Any]:
    """A new field that is empty or unticked, or another order of fields, is no reason to send a row again."""
    fields = orjson.loads(row).items()
    return {name: value for name, value in fields if value is not False and value not in (None, [])}


def _write(
    connection: Connection, lease: Lease, statement: str, batch: _Batch, head: int
) -> tuple[range, int]:
    """Gives the numbers that it used up, and how many rows it wrote."""
    encoded, part = batch.encoded, batch.part
    numbers = range(head + 1, head + 1 + len(encoded))
    if not numbers:
        return numbers, 0
    # Python's SQLite driver binds a bytearray at once, but searches for an adapter for each `bytes`.
    sealed = map(bytearray, lease.box.seal_all(encoded.values(), encoded))
    renew(connection, lease, head=numbers[-1])
    parts.note_change(connection, lease, {part})
    count, digests = len(encoded), map(batch.digests.get, encoded)
    columns: list[Iterable[Any]] = [
        [lease.scope_id] * count,
        encoded,
        numbers,
        [part] * count,
        sealed,
        digests,
    ]
    return numbers, insert_many(connection, statement, columns, count)


def note_seen(connection: Connection, lease: Lease, ids: Collection[str]) -> None:
    renew(connection, lease)
    seen.add(connection, lease, [seq for _, seq, _ in _live(connection, lease, ids)])


def note_removed(connection: Connection, lease: Lease, ids: Collection[str]) -> None:
    renew(connection, lease)
    removals.mark_missing(connection, lease, [seq for _, seq, _ in _live(connection, lease, ids)])


def known(connection: Connection, lease: Lease, ids: Collection[str]) -> set[str]:
    """A held row is unknown, so that the connector reads it again if it has come back."""
    by_seq = {seq: row_id for row_id, seq, _ in _live(connection, lease, ids)}
    held = select(missing.c.seq).where(
        missing.c.scope == lease.scope_id, missing.c.seq.in_(by_seq), missing.c.held_until.is_not(None)
    )
    return {by_seq[seq] for seq in by_seq.keys() - connection.execute(held).scalars().all()}


def count(connection: Connection, lease: Lease, part: str) -> int:
    is_missing = exists().where(missing.c.scope == rows.c.scope, missing.c.seq == rows.c.seq)
    query = select(func.count()).where(rows.c.scope == lease.scope_id, rows.c.part == part, ~is_missing)
    return connection.execute(query).scalar_one()


def _live(
    connection: Connection, lease: Lease, ids: Collection[str], columns: str = "seq, part"
) -> list[tuple[Any, ...]]:
    found = look_up(connection, f"id, {columns}", lease.scope_id, ids)
    return [row for row in found if row[2] is not None]
