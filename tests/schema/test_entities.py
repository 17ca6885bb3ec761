from types import MappingProxyType

import pytest

from schema import EntityType, FiberyUser, Link, Text
from schema.rows import RowBuilder

BOOK = EntityType(
    id="book",
    name="Book",
    key="number",
    title="title",
    fields=[
        Text("blurb", "Blurb", "text"),
        Link("shelf", "Shelf", "shelf", to="shelf", reverse="Books"),
        FiberyUser("reader", "Reader", "email", reverse="Books"),
    ],
)


def row_of(record):
    return RowBuilder(BOOK, ["book", "shelf"])([record])[0]


def test_a_row_is_whole_and_holds_only_what_is_declared():
    row = row_of({"number": 7, "title": "Emma", "shelf": 2, "password": "hunter2"})
    assert row == {"id": "|7|", "name": "Emma", "blurb": None, "shelf": "|2|", "reader": None}


def test_nothing_carries_over_from_the_row_before():
    row_of({"number": 1, "text": "First"})
    assert row_of({"number": 2})["blurb"] is None


@pytest.mark.parametrize(("selected", "linked"), [(["book"], False), (["book", "shelf"], True)])
def test_schema_and_rows_agree_on_links_to_types_that_are_not_selected(selected, linked):
    row = RowBuilder(BOOK, selected)([{"number": 7, "shelf": 2}])[0]
    assert BOOK.describe(selected).keys() == {*row, "__syncAction"}
    assert ("shelf" in row, "reader" in row) == (linked, True)


@pytest.mark.parametrize(
    ("title", "name"),
    [
        (None, "Book 7"),
        (" \n", "Book 7"),
        ("\0", "Book 7"),
        (" Two\r\nlines\0 ", "Two lines"),
        (1984, "1984"),
        ("half \ud800", "half \ud800"),
        pytest.param("x" * 2**20, "x" * 500, id="huge"),
    ],
    ids=ascii,
)
def test_every_row_has_a_name_of_one_line(title, name):
    assert row_of({"number": 7, "title": title})["name"] == name


def test_a_record_with_no_key_fails_rather_than_being_skipped():
    with pytest.raises(ValueError, match=r"^no usable id in book$"):
        row_of({"title": "Emma"})


def test_nonsense_in_a_batch_empties_one_value_and_names_its_record():
    told = []
    build = RowBuilder(BOOK, ["book", "shelf"], lambda *place: told.append(place))
    rows = build([{"number": 7, "shelf": 2}, {"number": 8, "shelf": []}, {"number": 9}])
    assert ([row["shelf"] for row in rows], told) == (["|2|", None, None], [("|8|", "shelf")])


def test_a_record_may_be_any_mapping():
    record = {"number": 7, "title": "Emma", "shelf": 2}
    assert row_of(MappingProxyType(record)) == row_of(record)


@pytest.mark.parametrize("other", [{"shelf": 3}, {"unknown": 3}, {"shelf": 3, "unknown": 3}, {}])
def test_a_row_does_not_depend_on_the_keys_of_other_records(other):
    records = [{"number": 7, "shelf": 2}, {"number": 8, **other}]
    build = RowBuilder(BOOK, ["book", "shelf"])
    for batch in (records, records[::-1]):
        assert build(batch) == [build([record])[0] for record in batch]
