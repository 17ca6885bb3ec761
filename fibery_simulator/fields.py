"""The schema in force: what the app declares, with each field switched on or off."""

from fibery_simulator.replies import Fields, Schema, SchemaField


def switched(field: SchemaField, *, on: bool) -> SchemaField:
    """The field as `data` echoes it."""
    result = field.copy()
    if on:
        result.pop("ignore", None)
    else:
        result["ignore"] = True
    return result


def kept_fields(fields: Fields) -> set[str]:
    """The ids of the fields whose values Fibery stores."""
    return {"id"} | {field_id for field_id, field in fields.items() if not field.get("ignore")}


def in_force(declared: Schema, earlier: Schema) -> Schema:
    """Known fields keep their switch, and one that the app has added since arrives switched off.

    A link that appears because its target was just ticked is taken to come with that type.
    """

    def arriving(known: Fields, field_id: str, field: SchemaField) -> SchemaField:
        if field_id in known:
            return switched(field, on=not known[field_id].get("ignore"))
        target = field["relation"]["targetType"] if "relation" in field else None
        return field if target in declared and target not in earlier else switched(field, on=False)

    return {
        type_id: {key: arriving(earlier[type_id], key, field) for key, field in fields.items()}
        if type_id in earlier
        else fields
        for type_id, fields in declared.items()
    }
