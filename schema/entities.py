"""Entity types."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from schema.fields import Field, Getter
from schema.relations import Link

Record = Mapping[str, Any]
"""One thing as its source gives it, plus whatever the connector adds. Only declared fields leave."""


@dataclass(frozen=True, kw_only=True)
class EntityType:
    """A kind of record in the source, which becomes a database in Fibery."""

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
    """Raise it when the same record starts to give another row: the next walk converts every row again."""

    def fields_among(self, selected_types: Collection[str]) -> list[Field]:
        return [field for field in self.fields if not isinstance(field, Link) or field.to in selected_types]

    def describe(self, selected_types: Collection[str]) -> dict[str, dict[str, Any]]:
        return {
            "id": {"name": "Id", "type": "id"},
            "name": {"name": "Name", "type": "text"},
            **{field.id: field.describe() for field in self.fields_among(selected_types)},
            "__syncAction": {"name": "Sync Action", "type": "text"},
        }
