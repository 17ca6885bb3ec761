"""The mirror as Fibery would show it, from nothing but the schema and the rows that the app sent."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from fibery_simulator import Tables
from fibery_simulator.replies import Schema
from fibery_simulator.rules.rows import Row
from fibery_simulator.rules.schema import relations

_MOST_COLUMNS = 5
_MOST_LINK_COLUMNS = 2


@dataclass(frozen=True)
class Value:
    text: str
    target: tuple[str, str] | None = None
    """The type and id of the row that it links to."""
    tag: bool = False


@dataclass(frozen=True)
class MirrorView:
    schema: Schema
    tables: Tables

    def fields(self, type_id: str) -> dict[str, str]:
        """The id and title of each field but the row's id and name."""
        return {
            field_id: field.get("relation", field)["name"]
            for field_id, field in self.schema[type_id].items()
            if field_id not in ("id", "name", "__syncAction")
        }

    def columns(self, type_id: str) -> dict[str, str]:
        """The few fields that say most in a list: relations and states, then others that differ."""
        schema, rows = self.schema[type_id], self.tables[type_id].values()
        titles = {
            key: title for key, title in self.fields(type_id).items() if any(row.get(key) for row in rows)
        }
        links = [key for key in titles if schema[key].get("relation", {}).get("targetType") in self.tables]
        others = [
            key
            for key, title in titles.items()
            if "relation" not in schema[key]
            and schema[key].get("subType") not in ("url", "file")
            and not title.endswith("Id")
            and any(row.get(key) != row["name"] for row in rows)
        ]
        others.sort(key=lambda key: not _is_tag(schema[key]))
        return {key: titles[key] for key in (links[:_MOST_LINK_COLUMNS] + others)[:_MOST_COLUMNS]}

    def values(self, type_id: str, row: Row, field_id: str) -> list[Value]:
        field, given = self.schema[type_id][field_id], _listed(row.get(field_id))
        if target := field.get("relation", {}).get("targetType"):
            return [self._link(target, key) for key in given]
        return [Value(_text(field, each), tag=_is_tag(field)) for each in given]

    def collections(self, type_id: str, row_id: str) -> Iterator[tuple[str, list[Value]]]:
        """The other side of each relation that points here, which Fibery fills in by itself."""
        for other, field_id, relation in relations(self.schema):
            if relation["targetType"] == type_id:
                keys = [
                    key for key, row in self.tables[other].items() if row_id in _listed(row.get(field_id))
                ]
                yield relation["targetName"], [self._link(other, key) for key in keys]

    def _link(self, type_id: str, key: str) -> Value:
        row = self.tables.get(type_id, {}).get(key)
        return Value(row["name"], (type_id, key)) if row else Value(key)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value in (None, "") else [value]


def _is_tag(field: Mapping[str, Any]) -> bool:
    return field.get("subType") in ("single-select", "multi-select", "workflow")


def _text(field: Mapping[str, Any], value: Any) -> str:
    if isinstance(value, bool):
        return "Yes" if value else "No"
    return value[:16].replace("T", " ") if field["type"] == "date" else str(value)
