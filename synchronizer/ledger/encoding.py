"""From records to the JSON that Fibery gets."""

import hmac
from collections.abc import Callable, Sequence
from operator import itemgetter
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

    def encode(self, records: Sequence[Record]) -> dict[str, bytes]:
        """The finished rows by id. Of two records with one key, the later counts."""
        try:
            rows = self._build(records)
        except ValueError as problem:
            raise BadReply(
                f"The source sent {problem}. Mend that entry there, or leave it out with a filter."
            ) from None
        # Nearly every batch is clean, and one look at the whole is cheaper than one at each text.
        try:
            encoded = list(map(orjson.dumps, rows))
            together = b"".join(encoded)
            clean = max(map(len, encoded), default=0) <= MAX_ROW_BYTES and not any(
                unwanted[0] in together and unwanted in together for unwanted in self._unwanted
            )
        except orjson.JSONEncodeError:
            clean = False
        if not clean:
            encoded = list(map(self._mended, rows))
        return dict(zip(map(itemgetter("id"), rows), encoded, strict=True))

    def digest(self, records: Sequence[Record]) -> bytes | None:
        """Stands for the records as they came, far more cheaply than rows. None unless they are JSON."""
        try:
            return hmac.digest(self._key, orjson.dumps(records, option=_ONLY_JSON), "sha256")[:16]
        except orjson.JSONEncodeError:
            return None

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
