"""Entity types, and the rows that they make of a source's records."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from operator import methodcaller
from typing import Any

from schema.fields import Field, Getter
from schema.ids import row_id
from schema.relations import Link

Record = Mapping[str, Any]
"""One thing as its source gives it, plus whatever the connector adds. Only declared fields leave."""

MAX_NAME_LENGTH = 500


@dataclass(frozen=True, kw_only=True)
class EntityType:
    id: str
    name: str
    key: Getter
    """Gives the record's `Key`, which should survive renames and moves."""
    title: Getter
    """Gives the row's name. A blank one is replaced by the type's name and the key."""
    fields: Sequence[Field]
    default: bool = True
    """Whether the type is ticked when a sync is set up."""
    version: int = 1
    """Raise it when the same record starts to give another row: the next sync then reads everything."""

    def fields_among(self, selected_types: Collection[str]) -> list[Field]:
        return [field for field in self.fields if not isinstance(field, Link) or field.to in selected_types]

    def describe(self, selected_types: Collection[str]) -> dict[str, dict[str, Any]]:
        return {
            "id": {"name": "Id", "type": "id"},
            "name": {"name": "Name", "type": "text"},
            **{field.id: field.describe() for field in self.fields_among(selected_types)},
            "__syncAction": {"name": "Sync Action", "type": "text"},
        }


class RowBuilder:
    """Turns records into rows. It runs once for every row of every walk, so it is prepared up front."""

    def __init__(self, entity_type: EntityType, selected_types: Collection[str]) -> None:
        fields = entity_type.fields_among(selected_types)
        self._type = entity_type
        self._key = _function(entity_type.key)
        self._title = _function(entity_type.title)
        self._blank: dict[str, Any] = dict.fromkeys(["id", "name", *(field.id for field in fields)])
        self._looked_up = [(f.id, f.get, f.ready, f.convert) for f in fields if isinstance(f.get, str)]
        self._computed = [(f.id, f.get, f.ready, f.convert) for f in fields if not isinstance(f.get, str)]

    def __call__(self, record: Record) -> dict[str, Any]:
        row = self._blank.copy()
        field_id = "id"
        try:
            row["id"] = row_id(self._key(record))
            field_id = "name"
            title = str(self._title(record) or "").strip()
            if not title.isprintable():
                title = " ".join(title.replace("\0", "").split())
            row["name"] = title[:MAX_NAME_LENGTH] or f"{self._type.name} {row['id'][1:-1]}"
            look_up = record.get
            for field_id, key, ready, convert in self._looked_up:
                if (value := look_up(key)) is not None:
                    row[field_id] = value if type(value) is ready else convert(value)
            for field_id, compute, ready, convert in self._computed:
                if (value := compute(record)) is not None:
                    row[field_id] = value if type(value) is ready else convert(value)
        except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
            # The value stays out of the message, which reaches logs and the console.
            raise ValueError(f"no usable {field_id} in {self._type.id} {row['id'] or ''}".strip()) from error
        return row


def _function(getter: Getter) -> Callable[[Any], Any]:
    return methodcaller("get", getter) if isinstance(getter, str) else getter
