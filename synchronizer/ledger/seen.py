"""What a walk saw: for each batch, the sequence numbers of its rows, packed.

They show which rows the walk missed. The next walk reads them too: a batch with
the same digest, whose rows all still have these numbers, is unchanged. Looking up each of its rows
instead would make a sync with no change a third dearer.
"""

import hashlib
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import chain

from sqlalchemy import Connection

from synchronizer.ledger.leases import Lease
from synchronizer.ledger.sql import look_up, plain, streamed


def digest_of(record_digests: Sequence[int]) -> bytes | None:
    return hashlib.sha256(array("q", record_digests)).digest()[:16] if record_digests else None


def add(connection: Connection, lease: Lease, seqs: list[int], digest: bytes | None = None) -> None:
    if seqs:
        seqs.sort()
        statement = "INSERT INTO seen (scope, walk, digest, low, high, seqs) VALUES (?, ?, ?, ?, ?, ?)"
        plain(
            connection,
            statement,
            (lease.scope_id, lease.walk, digest, seqs[0], seqs[-1], array("q", seqs).tobytes()),
        )


def repeat(connection: Connection, lease: Lease, digest: bytes, part: str) -> Sequence[int] | None:
    """Take over what an earlier walk saw of this batch and give its numbers, if that is still true."""
    ours, batch = "WHERE scope = ? AND digest = ?", (lease.scope_id, digest)
    packed = plain(connection, f"SELECT seqs FROM seen {ours} LIMIT 1", batch).scalar()
    if packed is None:
        return None
    seqs = array("q", packed)
    if _count_in_part(connection, lease, part, seqs) < len(seqs):
        plain(connection, f"UPDATE seen SET digest = NULL {ours}", batch)
        return None
    plain(connection, f"UPDATE seen SET walk = ? {ours} AND seqs = ?", (lease.walk, *batch, packed))
    return seqs


def _count_in_part(connection: Connection, lease: Lease, part: str, seqs: Sequence[int]) -> int:
    if seqs[-1] - seqs[0] >= len(seqs):
        return look_up(connection, "part", lease.scope_id, seqs, by="seq").count((part,))
    # Rows that were written together have a run of numbers to themselves.
    query = "SELECT count(*) FROM rows WHERE scope = ? AND seq BETWEEN ? AND ? AND part = ?"
    return int(plain(connection, query, (lease.scope_id, seqs[0], seqs[-1], part)).scalar_one())


def between(connection: Connection, lease: Lease, low: int, high: int) -> Iterator[Sequence[int]]:
    """The numbers in this range that the walk has seen."""
    query = "SELECT seqs FROM seen WHERE scope = ? AND walk = ? AND high >= ? AND low <= ?"
    for (packed,) in chain.from_iterable(
        streamed(connection, query, (lease.scope_id, lease.walk, low, high))
    ):
        seqs = array("q", packed)
        yield seqs[bisect_left(seqs, low) : bisect_right(seqs, high)]
