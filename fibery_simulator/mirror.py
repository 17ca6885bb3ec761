"""The rows that Fibery would hold."""

import re
import threading
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

from fibery_simulator.fields import kept_fields
from fibery_simulator.replies import Schema
from fibery_simulator.rules.rows import Change, Row
from fibery_simulator.rules.schema import relations

Tables = dict[str, dict[str, Row]]
"""Rows by type id and row id. A row is replaced, never changed in place."""


class Mirror:
    """The rows of one sync, with only the fields that are switched on."""

    def __init__(self) -> None:
        self.tables: Tables = {}
        self.changed = threading.Condition()
        self._unselected: Tables = {}
        self._kept: dict[str, set[str]] = {}

    def select(self, schema: Schema) -> None:
        """A type that is switched off leaves `tables`, and has its old rows when it comes back."""
        with self.changed:
            self._unselected |= self.tables
            self.tables = {type_id: self._unselected.pop(type_id, {}) for type_id in schema}
            self._kept = {type_id: kept_fields(fields) for type_id, fields in schema.items()}
            for type_id, table in self.tables.items():
                self.apply(type_id, list(table.items()))

    def apply(self, type_id: str, changes: Iterable[Change]) -> None:
        with self.changed:
            table, kept = self.tables.get(type_id, {}), self._kept.get(type_id, set())
            for row_id, row in changes:
                if row is None:
                    table.pop(row_id, None)
                elif row.keys() <= kept:
                    table[row_id] = row
                else:
                    table[row_id] = {key: value for key, value in row.items() if key in kept}
            self.changed.notify_all()

    def keep_only(self, type_id: str, ids: Collection[str]) -> None:
        with self.changed:
            self.apply(type_id, [(row_id, None) for row_id in self.ids(type_id) if row_id not in ids])

    def ids(self, type_id: str) -> list[str]:
        with self.changed:
            return list(self.tables.get(type_id, ()))

    def snapshot(self) -> Tables:
        with self.changed:
            return {type_id: dict(table) for type_id, table in self.tables.items()}


class DanglingLink(NamedTuple):
    """A key that matches no row of the type that it points at."""

    type_id: str
    field_id: str
    row_id: str
    target_type: str
    key: str

    def __str__(self) -> str:
        return f"{self.type_id} {self.row_id}: {self.field_id} points at no {self.target_type} {self.key}"


def dangling_links(schema: Schema, tables: Tables) -> Iterator[DanglingLink]:
    for type_id, field_id, relation in relations(schema):
        target = relation["targetType"]
        if target not in tables:
            continue
        known = {str(row.get(relation["targetFieldId"])) for row in tables[target].values()}
        for row_id, row in tables[type_id].items():
            for key in _keys(row.get(field_id), known, relation["cardinality"] == "many-to-many"):
                if key and key not in known:
                    yield DanglingLink(type_id, field_id, row_id, target, key)


def _keys(value: Any, known: set[str], many: bool) -> list[str]:
    if many and isinstance(value, str) and value not in known:
        return [key.strip() for key in re.split("[,;]", value)]
    return [str(key) for key in (value if isinstance(value, list) else [value]) if key is not None]
