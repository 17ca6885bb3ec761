import inspect
import re
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

from connectors.registry import CONNECTORS
from schema import FiberyUser, Link, Workflow

SNAKE_CASE = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")
CAMEL_CASE = re.compile(r"[a-z][a-zA-Z0-9]*")
FIBERY_FIELDS = ["Public Id", "Creation Date", "Modification Date", "Created By", "Rank"]
FIBERY_ACCOUNT_KEYS = {"_id", "app", "auth", "owner", "name", "enabled", "lastUpdatedOn", "masterAccountId"}


def repeated(names):
    return [name for name, count in Counter(name.casefold() for name in names).items() if count > 1]


def types_of(connector):
    return {stream.type.id: stream.type for stream in connector.streams}


def test_ids_are_unique_snake_case_and_start_with_the_source(connector):
    for declared in ([stream.type for stream in connector.streams], connector.filters, connector.actions):
        ids = [each.id for each in declared]
        assert [
            id for id in ids if not (SNAKE_CASE.fullmatch(id) and id.startswith(f"{connector.id}_"))
        ] == []
        assert repeated(ids) == []


def test_field_ids_are_unique_camel_case(connector):
    for entity_type in types_of(connector).values():
        ids = [field.id for field in entity_type.fields]
        assert [id for id in ids if not CAMEL_CASE.fullmatch(id)] == []
        assert repeated(["id", "name", *ids]) == []


def test_no_two_fields_of_a_database_in_fibery_share_a_name(connector):
    types = types_of(connector)
    names = {type_id: list(FIBERY_FIELDS) for type_id in types}
    for type_id, entity_type in types.items():
        for field in entity_type.describe(types).values():
            names[type_id].append(field["name"])
            if relation := field.get("relation"):
                names[type_id].append(relation["name"])
                names.get(relation["targetType"], []).append(relation["targetName"])
    assert {type_id: repeated(used) for type_id, used in names.items() if repeated(used)} == {}
    assert repeated(entity_type.name for entity_type in types.values()) == []


def test_no_two_sources_add_the_same_field_to_fiberys_users():
    fields = [field for each in CONNECTORS for stream in each.streams for field in stream.type.fields]
    assert repeated(field.reverse for field in fields if isinstance(field, FiberyUser)) == []


def test_links_lead_to_types_of_the_same_source(connector):
    types = types_of(connector)
    targets = {field.to for each in types.values() for field in each.fields if isinstance(field, Link)}
    assert targets <= set(types)


def test_a_type_has_at_most_one_workflow_and_it_can_finish(connector):
    for entity_type in types_of(connector).values():
        workflows = [field for field in entity_type.fields if isinstance(field, Workflow)]
        assert len(workflows) <= 1
        assert all(any(state.stage == "Finished" for state in each.states.values()) for each in workflows)


def test_filters_are_optional_and_depend_only_on_each_other(connector):
    ids = {entry.id for entry in connector.filters}
    for entry in connector.filters:
        assert entry.optional
        assert set(getattr(entry, "depends_on", ())) <= ids - {entry.id}


def test_account_fields_are_described_and_spare_fiberys_own_keys(connector):
    for method in connector.auth:
        assert all(entry.description for entry in method.inputs)
        assert not {entry.id for entry in method.inputs} & {*FIBERY_ACCOUNT_KEYS, "access_key"}
        assert any(entry.secret for entry in method.inputs)


def test_each_action_takes_exactly_its_described_arguments(connector):
    for action in connector.actions:
        assert action.description
        assert all(entry.description and SNAKE_CASE.fullmatch(entry.id) for entry in action.inputs)
        inspect.signature(action.run).bind("client", **{entry.id: None for entry in action.inputs})


def test_it_has_a_logo(connector):
    logo = Path(inspect.getfile(type(connector))).with_name("logo.svg")
    assert ElementTree.parse(logo).getroot().tag == "{http://www.w3.org/2000/svg}svg"
