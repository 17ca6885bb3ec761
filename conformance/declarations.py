"""Tests of what a connector declares."""

import inspect
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from conformance.rig import AnyConnector, Rig
from connectors.kit.plugins import check_attributes, claim_ids, taken_ids
from connectors.registry import CONNECTORS
from fibery_simulator.plans import FREE_DATABASES
from fibery_simulator.rules.names import is_plain, names_in
from schema import EntityType, FiberyUser, Link, Workflow

SNAKE_CASE = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")
CAMEL_CASE = re.compile(r"[a-z][a-zA-Z0-9]*")
FIBERY_FIELDS = ["Public Id", "Creation Date", "Modification Date", "Created By", "Rank"]
LONGEST_LABEL = 150


def repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(name.casefold() for name in names).items() if count > 1]


def types_of(connector: AnyConnector) -> dict[str, EntityType]:
    return {stream.type.id: stream.type for stream in connector.streams}


def others(connector: AnyConnector) -> list[AnyConnector]:
    return [each for each in CONNECTORS if type(each) is not type(connector)]


class Declarations(Rig):
    """The part of the suite that needs no stand-in. A subclass sets `connector_class`."""

    def test_the_service_would_start_with_it(self, connector: AnyConnector) -> None:
        check_attributes(connector)
        assert claim_ids(connector, taken_ids(others(connector)), "this source") is None

    def test_ids_are_unique_snake_case_and_start_with_the_source(self, connector: AnyConnector) -> None:
        for ids in (
            [each.type.id for each in connector.streams],
            [each.id for each in connector.filters],
            [each.id for each in connector.actions],
        ):
            assert [
                id for id in ids if not (SNAKE_CASE.fullmatch(id) and id.startswith(f"{connector.id}_"))
            ] == []
            assert repeated(ids) == []

    def test_field_ids_are_unique_camel_case(self, connector: AnyConnector) -> None:
        for entity_type in types_of(connector).values():
            ids = [field.id for field in entity_type.fields]
            assert [id for id in ids if not CAMEL_CASE.fullmatch(id)] == []
            assert repeated(["id", "name", *ids]) == []

    def test_no_two_fields_of_a_database_in_fibery_share_a_name(self, connector: AnyConnector) -> None:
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

    def test_each_field_that_it_adds_to_fiberys_users_has_a_name_of_its_own(
        self, connector: AnyConnector
    ) -> None:
        """All sources of a workspace share that database."""
        types = [stream.type for each in (connector, *others(connector)) for stream in each.streams]
        links = [field for each in types for field in each.fields if isinstance(field, FiberyUser)]
        assert repeated(field.reverse for field in links) == []

    def test_names_keep_to_letters_digits_spaces_and_hyphens(self, connector: AnyConnector) -> None:
        types = types_of(connector)
        schema: Any = {type_id: each.describe(types) for type_id, each in types.items()}
        names = [*(each.name for each in types.values()), *(name for _, name in names_in(schema))]
        assert [name for name in names if not is_plain(name)] == []

    def test_the_default_types_fit_fiberys_free_plan(self, connector: AnyConnector) -> None:
        assert 1 <= sum(stream.type.default for stream in connector.streams) <= FREE_DATABASES

    def test_links_lead_to_types_of_the_same_source(self, connector: AnyConnector) -> None:
        types = types_of(connector)
        targets = {field.to for each in types.values() for field in each.fields if isinstance(field, Link)}
        assert targets <= set(types)

    def test_a_type_has_at_most_one_workflow_and_it_can_finish(self, connector: AnyConnector) -> None:
        for entity_type in types_of(connector).values():
            workflows = [field for field in entity_type.fields if isinstance(field, Workflow)]
            assert len(workflows) <= 1
            assert all(any(state.stage == "Finished" for state in each.states.values()) for each in workflows)

    def test_filters_are_optional_and_depend_only_on_each_other(self, connector: AnyConnector) -> None:
        ids = {entry.id for entry in connector.filters}
        for entry in connector.filters:
            assert entry.optional
            assert set(getattr(entry, "depends_on", ())) <= ids - {entry.id}
            assert set(entry.narrows) <= set(types_of(connector))

    def test_a_filters_title_and_description_fit_one_label(self, connector: AnyConnector) -> None:
        long = [each.id for each in connector.filters if len(each.title + each.description) > LONGEST_LABEL]
        assert long == []

    def test_account_fields_are_described(self, connector: AnyConnector) -> None:
        for method in connector.auth:
            assert all(entry.description for entry in method.inputs)

    def test_each_action_takes_exactly_its_described_arguments(self, connector: AnyConnector) -> None:
        for action in connector.actions:
            assert action.description
            assert all(entry.description and SNAKE_CASE.fullmatch(entry.id) for entry in action.inputs)
            inspect.signature(action.run).bind("client", **{entry.id: None for entry in action.inputs})

    def test_it_has_a_logo(self, connector: AnyConnector) -> None:
        logo = Path(inspect.getfile(type(connector))).with_name("logo.svg")
        assert ElementTree.parse(logo).getroot().tag == "{http://www.w3.org/2000/svg}svg"
