"""From records to the JSON that Fibery gets."""

import io
from array import array
from collections.abc import Callable, Iterator, Sequence
from hashlib import sha256
from itertools import islice
from typing import Any

import orjson

from connectors import BadReply
from connectors.kit.masking import MASK
from schema import Record
from schema.rows import RowBuilder

MAX_ROW_BYTES = 2**19
MAX_TEXT_LENGTH = 100_000
CUT = "\n\n[cut: the rest is too long to mirror]"
_ONLY_JSON = orjson.OPT_PASSTHROUGH_DATACLASS | orjson.OPT_PASSTHROUGH_SUBCLASS
_LINE_BREAK = orjson.Fragment(b"\n")


class RowEncoder:
    """`on_cut` is told the row and the field of each value that is cut short."""

    def __init__(
        self, build: RowBuilder, digest_key: bytes, secrets: Sequence[str], on_cut: Callable[[str, str], None]
    ) -> None:
        self._on_cut = on_cut
        self._build = build
        self._key = digest_key
        self._secrets = secrets
        self._unwanted = [b"\\u0000", *(orjson.dumps(secret)[1:-1] for secret in secrets)]

    def ids(self, records: Sequence[Record]) -> list[str]:
        try:
            return self._build.ids(records)
        except ValueError as problem:
            raise BadReply(
                f"The source sent {problem}. Mend that entry there, or leave it out with a filter."
            ) from None

    def encode(self, records: Sequence[Record], ids: list[str]) -> dict[str, bytes]:
        """The finished rows by id. Of two records with one key, the later counts."""
        rows = self._build(records, ids)
        # Nearly every batch is clean, and one look at the whole is cheaper than one at each text.
        try:
            together = _as_lines(rows)
            encoded = [line[1:-2] for line in _lines(together, len(rows))]
            clean = max(map(len, encoded), default=0) <= MAX_ROW_BYTES and not any(
                unwanted[0] in together and unwanted in together for unwanted in self._unwanted
            )
        except orjson.JSONEncodeError:
            clean = False
        if not clean:
            encoded = list(map(self._mended, rows))
        return dict(zip(ids, encoded, strict=True))

    def digests(self, records: Sequence[Record]) -> list[int]:
        """Each stands for a record as it came, and costs far less than its row. Empty unless all are JSON.

        64 bits are enough: a digest is compared only with one for the same id, and no source has the key.
        """
        try:
            lines = _lines(_as_lines(records, _ONLY_JSON), len(records))
        except orjson.JSONEncodeError:
            return []
        hashes = [sha256(self._key + line).digest() for line in lines]
        return array("q", b"".join(hashes))[::4].tolist()

    def _mended(self, row: dict[str, Any]) -> bytes:
        """Gives a clean row its usual bytes, so that a row never depends on the batch it came in."""
        row = {name: value if name == "id" else self._mend(value) for name, value in row.items()}
        data = orjson.dumps(row)
        if len(data) <= MAX_ROW_BYTES:
            return data
        fitting = _fitted(row)
        for name in row:
            if fitting[name] != row[name]:
                self._on_cut(row["id"], name)
        return orjson.dumps(fitting)

    def _mend(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self._mend(item) for item in value]
        if isinstance(value, int) and not -(2**63) <= value < 2**64:
            return float(value) if abs(value) < 10**300 else None
        if isinstance(value, str):
            # What lies beyond a whole row's size is cut anyway, and need not be copied.
            value = value.replace("\0", "")[: 2 * MAX_ROW_BYTES]
            value = value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
            for secret in self._secrets:
                value = value.replace(secret, MASK)
        return value


def _as_lines(values: Sequence[Any], option: int = 0) -> bytes:
    """A line for each value, between two commas. That is quicker than a call for each."""
    spaced: list[Any] = [_LINE_BREAK] * (2 * len(values) + 1)
    spaced[1::2] = values
    return orjson.dumps(spaced, option=option)


def _lines(text: bytes, count: int) -> Iterator[bytes]:
    """The values' own lines, without the two that hold the list's brackets."""
    return islice(io.BytesIO(text), 1, count + 1)


def _fitted(row: dict[str, Any]) -> dict[str, Any]:
    """Cut the long texts. While that is not enough, shorten the largest list or text."""
    row = {name: value if name == "id" else _cut(value) for name, value in row.items()}
    while (excess := len(orjson.dumps(row)) - MAX_ROW_BYTES) > 0:
        sizes = {name: len(orjson.dumps(value)) for name, value in row.items()}
        name = max(sizes, key=sizes.__getitem__)
        value, size = row[name], sizes[name]
        if name == "id" or not isinstance(value, str | list) or size <= 4 * len(CUT):
            raise BadReply("The source sent a key too long for a row. Mend that entry there.")
        # At most half at a time, so that several large fields share the room.
        share = max(size - excess - 2 * len(CUT), size // 2) / size
        if isinstance(value, list):
            row[name] = value[: int(len(value) * share)]
        else:
            text = value.removesuffix(CUT)
            row[name] = text[: int(len(text) * share)] + CUT
    return row


def _cut(value: Any) -> Any:
    if isinstance(value, list):
        return [_cut(item) for item in value]
    return value[:MAX_TEXT_LENGTH] + CUT if isinstance(value, str) and len(value) > MAX_TEXT_LENGTH else value
