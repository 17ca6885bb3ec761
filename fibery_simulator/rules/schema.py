"""Rules for the answer of `schema`."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, cast

from fibery_simulator.judge import Judge
from fibery_simulator.replies import Relation, Schema, SchemaField
from fibery_simulator.rules.shapes import entries, is_text, repeated, require_texts
from fibery_simulator.rules.values import KINDS

SYNC_ACTION = "__syncAction"
_TYPES = tuple(dict.fromkeys(kind for kind, _ in KINDS))
_CARDINALITIES = ("many-to-one", "many-to-many", "one-to-one")
_STAGES = (None, "Not started", "Started", "Finished")


def check_schema(judge: Judge, answer: dict[str, Any], types: Sequence[str]) -> Schema:
    schema: Schema = {}
    for type_id in types:
        where, declared = f"schema {type_id}", answer.get(type_id)
        if not isinstance(declared, dict):
            judge.fatal("schema-missing-type", where, "The schema must describe every requested type.")
        checked = {key: _check_field(judge, f"{where}.{key}", field) for key, field in declared.items()}
        fields = schema[type_id] = {key: field for key, field in checked.items() if field}
        for key in ("id", "name"):
            if key not in declared:
                judge.error("required-key", where, f'Every type needs a field "{key}".')
        if "id" in fields and fields["id"]["type"] != "id":
            judge.advice("id-type", f"{where}.id", 'Give this field the type "id".', fields["id"]["type"])
    _check_targets(judge, schema)
    _check_names(judge, schema)
    return schema


def _check_field(judge: Judge, where: str, declared: Any) -> SchemaField | None:
    if not isinstance(declared, dict):
        judge.error("required-key", where, "A field must be an object.", declared)
        return None
    field = {key: value for key, value in declared.items() if value is not None}
    require_texts(judge, where, field, "name")
    kind = field["type"] = str(field.get("type", ""))
    if "subType" in field:
        field["subType"] = str(field["subType"])
    if kind not in _TYPES:
        judge.error("field-type", where, f"The type must be one of {', '.join(_TYPES)}.", kind)
    elif (kind, field.get("subType")) not in KINDS:
        message = "This subType is not documented for this type."
        judge.advice("field-subtype", where, message, [kind, field["subType"]])
    if "options" in field:
        field["options"] = entries(judge, f"{where} options", field["options"], "name")
    if field.get("subType") == "workflow" and field.get("options"):
        _check_workflow(judge, where, field["options"])
    if "relation" in field and not _check_relation(judge, where, field["relation"]):
        del field["relation"]
    return cast(SchemaField, field)


def _check_workflow(judge: Judge, where: str, states: list[dict[str, Any]]) -> None:
    if sum(bool(state.get("default")) for state in states) != 1:
        judge.error("workflow", where, 'Exactly one state must have "default": true.')
    if not any(state.get("final") for state in states):
        judge.error("workflow", where, 'A state must have "final": true.')
    for state in states:
        if state.get("type") not in _STAGES:
            judge.error("workflow", where, "A state's type is Not started, Started or Finished.", state)


def _check_relation(judge: Judge, where: str, relation: Any) -> bool:
    if not isinstance(relation, dict) or relation.get("cardinality") not in _CARDINALITIES:
        message = f'A relation needs a "cardinality" out of {", ".join(_CARDINALITIES)}.'
        judge.error("relation", where, message, relation)
        return False
    native = relation.get("kind") == "native"
    keys = ("targetType", "targetFieldId", "targetName", *(() if native else ("name",)))
    return require_texts(judge, f"{where} relation", relation, *keys)


def relations(schema: Schema) -> list[tuple[str, str, Relation]]:
    """Type id, field id and relation, for each link between the app's own types."""
    return [
        (type_id, field_id, field["relation"])
        for type_id, fields in schema.items()
        for field_id, field in fields.items()
        if "relation" in field and field["relation"].get("kind") != "native"
    ]


def _check_targets(judge: Judge, schema: Schema) -> None:
    for type_id, field_id, relation in relations(schema):
        where, target = f"schema {type_id}.{field_id}", relation["targetType"]
        if target not in schema:
            judge.advice("relation-unselected", where, "Leave out links to types not selected.", target)
        elif relation["targetFieldId"] not in schema[target]:
            message = '"targetFieldId" must be a field of the target type.'
            judge.error("relation", where, message, relation["targetFieldId"])
        if schema[type_id][field_id]["type"] == "array[text]" and relation["cardinality"] != "many-to-many":
            judge.advice("relation-list", where, "A list of keys belongs to a many-to-many relation.")


def _check_names(judge: Judge, schema: Schema) -> None:
    names: dict[str, list[Any]] = defaultdict(list)
    for type_id, fields in schema.items():
        for field in fields.values():
            names[type_id].append(field.get("name"))
            if (relation := field.get("relation")) and relation["targetType"] not in schema:
                names[relation["targetType"]].append(relation["targetName"])
    for type_id, field_id, relation in relations(schema):
        # In Fibery's own connector, a link and its hidden key field share a name.
        if relation["name"] != schema[type_id][field_id].get("name"):
            names[type_id].append(relation["name"])
        if relation["targetType"] in schema:
            names[relation["targetType"]].append(relation["targetName"])
    for type_id, taken in names.items():
        if clashes := repeated(name.casefold() for name in taken if is_text(name)):
            message = "Keep the names of fields and of both ends of relations distinct."
            judge.advice("name-clash", f"schema {type_id}", message, clashes)
