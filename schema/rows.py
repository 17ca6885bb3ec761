"""From a source's records to Fibery's rows."""

from collections import deque
from collections.abc import Collection, Sequence
from itertools import repeat
from operator import methodcaller, setitem
from typing import Any

from schema.entities import EntityType, Record
from schema.fields import Getter
from schema.ids import row_ids

MAX_NAME_LENGTH = 500
_NONSENSE = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError)


class RowBuilder:
    """Works a field at a time across a batch. Most columns then need one check, and no loop in Python."""

    def __init__(self, entity_type: EntityType, selected_types: Collection[str]) -> None:
        self._type = entity_type
        self._fields = entity_type.fields_among(selected_types)
        self._blank: dict[str, Any] = dict.fromkeys(["id", "name", *(field.id for field in self._fields)])

    def __call__(self, records: Sequence[Record]) -> list[dict[str, Any]]:
        rows = list(map(dict.copy, repeat(self._blank, len(records))))
        field_id, ids = "id", [""]
        try:
            # A JSON parser reuses its key objects, and looking one up by identity spares comparing the text.
            own_keys: dict[Getter, Getter] = {key: key for record in records[:1] for key in record}
            ids = row_ids(_column(self._type.key, records))
            _fill(rows, "id", ids)
            field_id = "name"
            _fill(rows, "name", self._names(_column(self._type.title, records), ids))
            for field in self._fields:
                field_id, values = field.id, _column(own_keys.get(field.get, field.get), records)
                if values.count(None) < len(values):
                    _fill(rows, field_id, field.convert_all(values))
        except _NONSENSE as error:
            if len(records) > 1:
                # Go over them one by one, so that the error names the record.
                return [row for record in records for row in self([record])]
            # The value stays out of the message, which reaches logs and the console.
            raise ValueError(f"no usable {field_id} in {self._type.id} {ids[0]}".strip()) from error
        return rows

    def _names(self, titles: list[Any], ids: list[str]) -> list[str]:
        names = [str(title).strip() if title else "" for title in titles]
        if all(names) and "".join(names).isprintable() and max(map(len, names), default=0) <= MAX_NAME_LENGTH:
            return names
        return [
            _on_one_line(name)[:MAX_NAME_LENGTH] or f"{self._type.name} {id[1:-1]}"
            for name, id in zip(names, ids, strict=True)
        ]


def _on_one_line(name: str) -> str:
    return name if name.isprintable() else " ".join(name.replace("\0", "").split())


def _column(getter: Getter, records: Sequence[Any]) -> list[Any]:
    if not isinstance(getter, str):
        return list(map(getter, records))
    try:
        return list(map(dict.get, records, repeat(getter)))
    except TypeError:
        return list(map(methodcaller("get", getter), records))


def _fill(rows: list[dict[str, Any]], field_id: str, values: list[Any]) -> None:
    deque(map(setitem, rows, repeat(field_id), values), maxlen=0)
