"""The conformance suite on sources that differ from the built-in ones."""

from dataclasses import replace

import pytest

from conformance import Declarations
from conformance.rig import Rig
from conformance.rows import Rows
from connectors import Stream
from connectors.registry import CONNECTORS
from schema import ChoiceInput, FiberyUser
from tests.plugins.conftest import EXAMPLE


@pytest.fixture
def example(install):
    from fibery_library import Library

    return Library


class TestAChoiceThatCutsNoRows(Rig):
    @pytest.fixture
    def connector(self, example):
        language = ChoiceInput("library_language", "Language", "", optional=True, choices={"de": "German"})
        return type("Source", (example,), {"filters": [language]})()

    @pytest.fixture
    def source(self, monkeypatch):
        monkeypatch.syspath_prepend(EXAMPLE / "tests")
        from library_stand_in import LibraryStandIn

        return LibraryStandIn()

    test_it_conforms = Rows.test_each_option_of_a_filter_gives_a_part_of_the_rows


def test_a_field_that_another_source_adds_to_fiberys_users_fails(example):
    fields = (field for each in CONNECTORS for stream in each.streams for field in stream.type.fields)
    taken = next(field for field in fields if isinstance(field, FiberyUser))
    (books,) = example.streams
    source = type(
        "Source", (example,), {"streams": [Stream(replace(books.type, fields=[taken]), books.walk)]}
    )
    with pytest.raises(AssertionError, match=taken.reverse.casefold()):
        Declarations().test_each_field_that_it_adds_to_fiberys_users_has_a_name_of_its_own(source())
