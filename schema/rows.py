"""From a source's records to Fibery's rows."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import partial
from itertools import repeat
from operator import itemgetter, methodcaller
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

    def ids(self, records: Sequence[Record]) -> list[str]:
        """Raises ValueError for a record with no usable key: leaving it out would delete its entity."""
        try:
            return row_ids(_column(self._type.key, records))
        except _NONSENSE as error:
            raise ValueError(f"no usable id in {self._type.id}") from error

    def __call__(self, records: Sequence[Record], ids: list[str] | None = None) -> list[dict[str, Any]]:
        """The rows. `ids` are the records' own, if the caller has them already."""
        ids = ids or self.ids(records)
        rows = list(map(dict.copy, repeat(self._blank, len(records))))
        _fill(rows, "id", ids)
        titles = self._sensible("name", partial(_column, self._type.title), records, ids)
        _fill(rows, "name", self._names(titles, ids))
        columns = _columns(records)
        for field in self._fields:
            if columns and isinstance(field.get, str):
                with suppress(*_NONSENSE):
                    _fill(rows, field.id, _converted(field, columns.get(field.get, [])))
                    continue
            _fill(rows, field.id, self._sensible(field.id, partial(_read, field), records, ids))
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


def _read(field: Field, records: Sequence[Record]) -> list[Any]:
    return _converted(field, _column(field.get, records))


def _converted(field: Field, values: list[Any]) -> list[Any]:
    """Empty if no record has a value."""
    is_empty = not values or (values[0] is None and values.count(None) == len(values))
    return [] if is_empty else field.convert_all(values)


def _columns(records: Sequence[Record]) -> dict[str, list[Any]]:
    """The values under each key, in one pass. Empty unless the records are dicts with the same keys."""
    if set(map(type, records)) != {dict} or len(set(map(len, records))) > 1 or len(records[0]) < 2:
        return {}
    keys, values = list(records[0]), list[Any]()
    try:
        for some in map(itemgetter(*keys), records):
            values += some
    except KeyError:
        return {}
    return {key: values[place :: len(keys)] for place, key in enumerate(keys)}


def _column(getter: Getter, records: Sequence[Any]) -> list[Any]:
    if not isinstance(getter, str):
        return list(map(getter, records))
    try:
        return list(map(dict.get, records, repeat(getter)))
    except TypeError:
        return list(map(methodcaller("get", getter), records))


def _fill(rows: list[dict[str, Any]], field_id: str, values: list[Any]) -> None:
    for row, value in zip(rows, values, strict=False):
        row[field_id] = value
