"""From a source's records to Fibery's rows."""

from collections import deque
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import partial
from itertools import repeat
from operator import methodcaller, setitem
from typing import Any

from schema.entities import EntityType, Record
from schema.fields import Field, Getter
from schema.ids import row_ids

MAX_NAME_LENGTH = 500
_NONSENSE = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError)


class RowBuilder:
    """Works a field at a time across a batch. Most columns then need one check, and no loop in Python."""

    def __init__(
        self,
        entity_type: EntityType,
        selected_types: Collection[str],
        on_nonsense: Callable[[str, str], None] = lambda row_id, field_id: None,
    ) -> None:
        """A value that makes no sense is left empty, and `on_nonsense` is told its row and field."""
        self._on_nonsense = on_nonsense
        self._type = entity_type
        self._fields = entity_type.fields_among(selected_types)
        self._blank: dict[str, Any] = dict.fromkeys(["id", "name", *(field.id for field in self._fields)])

    def __call__(self, records: Sequence[Record]) -> list[dict[str, Any]]:
        """Raises ValueError for a record with no usable key: leaving it out would delete its entity."""
        rows = list(map(dict.copy, repeat(self._blank, len(records))))
        try:
            # A JSON parser reuses its key objects, and looking one up by identity spares comparing the text.
            own_keys: dict[Getter, Getter] = {key: key for record in records[:1] for key in record}
            ids = row_ids(_column(self._type.key, records))
        except _NONSENSE as error:
            raise ValueError(f"no usable id in {self._type.id}") from error
        _fill(rows, "id", ids)
        titles = self._sensible("name", partial(_column, self._type.title), records, ids)
        _fill(rows, "name", self._names(titles, ids))
        for field in self._fields:
            read = partial(_converted, field, own_keys.get(field.get, field.get))
            _fill(rows, field.id, self._sensible(field.id, read, records, ids))
        return rows

    def _sensible(
        self,
        field_id: str,
        read: Callable[[Sequence[Record]], list[Any]],
        records: Sequence[Record],
        ids: list[str],
    ) -> list[Any]:
        """One column. If it holds nonsense, its values are read one by one to find which."""
        with suppress(*_NONSENSE):
            return read(records)
        values: list[Any] = [None] * len(records)
        for place, record in enumerate(records):
            try:
                values[place : place + 1] = read([record]) or [None]
            except _NONSENSE:
                self._on_nonsense(ids[place], field_id)
        return values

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


def _converted(field: Field, getter: Getter, records: Sequence[Record]) -> list[Any]:
    """Empty if no record has a value."""
    values = _column(getter, records)
    return field.convert_all(values) if values.count(None) < len(values) else []


def _column(getter: Getter, records: Sequence[Any]) -> list[Any]:
    if not isinstance(getter, str):
        return list(map(getter, records))
    try:
        return list(map(dict.get, records, repeat(getter)))
    except TypeError:
        return list(map(methodcaller("get", getter), records))


def _fill(rows: list[dict[str, Any]], field_id: str, values: list[Any]) -> None:
    deque(map(setitem, rows, repeat(field_id), values), maxlen=0)
