import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schema import digest, parse_row_id, row_id

# A small alphabet makes near misses likely.
parts = st.integers(-20, 200) | st.text("17a|:,%C é", min_size=1, max_size=4)
keys = parts | st.lists(parts, min_size=2, max_size=3).map(tuple)
repeatable = settings(derandomize=True, deadline=None, database=None)


def spelled(key):
    return tuple(map(str, key if isinstance(key, tuple) else [key]))


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        (17, "|17|"),
        ("17", "|17|"),
        (0, "|0|"),
        ((3, "main"), "|3:main|"),
        ("ada@example.org", "|ada@example.org|"),
        ("a|b,c:d/é", "|a%7Cb%2Cc%3Ad%2F%C3%A9|"),
        ("\ud800", "|%ED%A0%80|"),
    ],
)
def test_the_spelling_that_workspaces_store(key, expected):
    assert row_id(key) == expected


@repeatable
@given(st.lists(keys, min_size=2, max_size=12, unique_by=spelled))
def test_no_id_is_found_in_a_list_of_the_others(distinct_keys):
    first, *others = map(row_id, distinct_keys)
    assert "," not in first
    for separator in (",", ";", ", "):
        assert first not in separator.join(others)


def test_a_number_is_no_part_of_a_longer_one():
    assert not any(row_id(17) in row_id(key) for key in (117, 171, -17, (17, 1), (1, 17), "x|17|"))


@repeatable
@given(keys | st.text(min_size=1))
def test_an_id_gives_its_key_back(key):
    assert parse_row_id(row_id(key)) == spelled(key)


@pytest.mark.parametrize("key", [None, "", (), (1, ""), (1, None), True, 1.5, ["a"]])
def test_a_key_that_identifies_nothing_is_refused(key):
    with pytest.raises(ValueError, match="a key must be"):
        row_id(key)


@pytest.mark.parametrize("text", ["", "|", "||", "17", "|17", "17|", "|1|,|2|"])
def test_other_text_is_not_a_row_id(text):
    assert parse_row_id(text) is None


def test_a_digest_is_fixed_and_takes_any_text():
    assert digest("abc") == "ba7816bf8f01cfea414140de"
    assert digest("\ud800") != digest("\ud801")
