"""The names that a schema gives to things in Fibery."""

import unicodedata
from collections.abc import Iterator

from fibery_simulator.replies import Schema
from fibery_simulator.rules.schema import SYNC_ACTION
from fibery_simulator.rules.shapes import is_text


def is_plain(name: str) -> bool:
    """Whether it keeps to letters and digits of any script, spaces and hyphens."""
    return all(each in " -" or unicodedata.category(each)[0] in "LMN" for each in name)


def names_in(schema: Schema) -> Iterator[tuple[str, str]]:
    """Place and name of each field, end of a relation and workflow state."""
    for type_id, fields in schema.items():
        for field_id, field in fields.items():
            names = [] if field_id == SYNC_ACTION else [field.get("name")]
            if relation := field.get("relation"):
                names += [relation.get("name"), relation["targetName"]]
            if field.get("subType") == "workflow":
                names += [state["name"] for state in field.get("options", [])]
            yield from ((f"{type_id}.{field_id}", name) for name in names if is_text(name))
