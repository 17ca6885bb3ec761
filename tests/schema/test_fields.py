import itertools
from datetime import date, datetime, timedelta, timezone
from urllib.parse import parse_qs, urlsplit

import pytest

from schema import (
    Checkbox,
    DateTime,
    Day,
    Email,
    EntityType,
    FiberyUser,
    FiberyUsers,
    File,
    Integer,
    Link,
    Links,
    Markdown,
    MultiSelect,
    Number,
    Select,
    State,
    Text,
    Url,
    Workflow,
)
from schema.rows import RowBuilder

STATES = {"new": State("New", "Not started"), "won": State("Done", "Finished")}
STATES["lost"] = STATES["won"]
OPTIONS = {
    Select: {"labels": {"hg": "Mercurial", 2: "Two"}},
    MultiSelect: {"labels": {"hg": "Mercurial"}},
    Workflow: {"states": STATES},
    Link: {"to": "thing", "reverse": "Others"},
    Links: {"to": "thing", "reverse": "Others"},
    FiberyUser: {"reverse": "Things"},
    FiberyUsers: {"reverse": "Things"},
}


def field_of(kind, getter="value"):
    return kind("value", "Value", getter, **OPTIONS.get(kind, {}))


@pytest.fixture(params=["value", lambda record: record["value"]], ids=["key", "function"])
def sent(request):
    """What Fibery gets for a source's value, by either sort of getter."""

    def convert(kind, value, on_nonsense=lambda *place: pytest.fail("taken for nonsense")):
        fields = [field_of(kind, request.param)]
        thing = EntityType(id="thing", name="Thing", key="id", title="id", fields=fields)
        return RowBuilder(thing, ["thing"], on_nonsense)([{"id": 1, "value": value}])[0]["value"]

    return convert


@pytest.mark.parametrize(
    ("kind", "value", "expected"),
    [
        (Text, " as it is\n", " as it is\n"),
        (Text, 2026, "2026"),
        (Text, None, None),
        (Markdown, "# Title", "# Title"),
        (Url, " https://example.org/a b ", "https://example.org/a%20b"),
        (Url, "javascript:alert(1)", None),
        (Url, "ask Ada", None),
        (Url, "https://", None),
        (Email, " Ada@example.org ", "Ada@example.org"),
        (Email, "a@example.org, b@example.org", None),
        (Email, "root@localhost", None),
        (Checkbox, False, False),
        (Checkbox, 1, True),
        (Number, 3, 3),
        (Number, "2.5", 2.5),
        (Number, "", None),
        (Number, float("inf"), None),
        (Integer, 0, 0),
        (Integer, "12", 12),
        (Integer, "", None),
        (DateTime, "2026-03-04T05:06:07.089Z", "2026-03-04T05:06:07.089Z"),
        (DateTime, "2026-03-04T05:06:07Z", "2026-03-04T05:06:07.000Z"),
        (DateTime, "2026-03-04 00:06:07.123456+02:00", "2026-03-03T22:06:07.123Z"),
        (
            DateTime,
            datetime(2026, 3, 4, 20, tzinfo=timezone(timedelta(hours=-8))),
            "2026-03-05T04:00:00.000Z",
        ),
        (DateTime, "", None),
        (Day, date(2026, 3, 4), "2026-03-04"),
        (Day, "2026-03-04T23:30:00-08:00", "2026-03-04"),
        (Day, "", None),
        (Select, "hg", "Mercurial"),
        (Select, 2, "Two"),
        (Select, " fossil ", "fossil"),
        (Select, " ", None),
        (MultiSelect, ["svn", "hg", None, "", "svn"], ["Mercurial", "svn"]),
        (Workflow, "lost", "Done"),
        (Workflow, "gained later", "Other"),
        (Link, 0, "|0|"),
        (Link, (3, "main"), "|3:main|"),
        (Link, "", None),
        (Links, [2, 1, None, 2], ["|1|", "|2|"]),
        (Links, [], []),
        (FiberyUser, "Ada@Example.org", "ada@example.org"),
        (FiberyUser, "nobody", None),
        (
            FiberyUsers,
            ["B@example.org", "x", "a@example.org", "b@example.org"],
            ["a@example.org", "b@example.org"],
        ),
    ],
)
def test_values_take_fiberys_form(sent, kind, value, expected):
    result = sent(kind, value)
    assert (result, type(result)) == (expected, type(expected))


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        (Text, {"private": 1}),
        (Checkbox, "private"),
        (Number, "private"),
        (Integer, "private"),
        (Integer, float("inf")),
        (DateTime, "2026-03-04T05:06:07"),
        (DateTime, "2026-13-04T05:06:07.000Z"),
        (Day, "private"),
        (Select, ["private"]),
        (MultiSelect, "private"),
        (Link, 1.5),
        (Links, "private"),
    ],
)
def test_nonsense_is_left_empty_and_reported_by_row_and_field(sent, kind, value):
    told = []
    assert sent(kind, value, lambda *place: told.append(place)) is None
    assert told == [("|1|", "value")]


@pytest.mark.parametrize(
    ("kind", "start", "filler"), [(Url, "https://", "a"), (Email, "a@", "."), (FiberyUser, "a@", ".")]
)
def test_megabytes_that_nearly_match_are_left_empty(sent, kind, start, filler):
    """A pattern that backtracks would take hours over them."""
    assert sent(kind, start + filler * 2**21 + "\nend") is None


def test_a_files_parameters_survive_the_url(sent):
    url = urlsplit(sent(File, {"path": "a b/c&d=é#+.txt", "repository": 7}))
    assert (url.scheme, url.netloc) == ("app", "resource")
    assert parse_qs(url.query) == {"path": ["a b/c&d=é#+.txt"], "repository": ["7"]}


@pytest.mark.parametrize(
    ("kind", "type", "subtype"),
    [
        (Text, "text", None),
        (Markdown, "text", "md"),
        (Url, "text", "url"),
        (Email, "text", "email"),
        (Checkbox, "text", "boolean"),
        (Number, "number", None),
        (Integer, "number", "integer"),
        (DateTime, "date", None),
        (Day, "date", "day"),
        (Select, "text", "single-select"),
        (MultiSelect, "array[text]", "multi-select"),
        (Workflow, "text", "workflow"),
        (File, "text", "file"),
        (Link, "text", None),
        (Links, "array[text]", None),
        (FiberyUsers, "array[text]", None),
    ],
)
def test_kinds_are_fiberys_own(kind, type, subtype):
    described = field_of(kind).describe()
    assert (described["type"], described.get("subType")) == (type, subtype)


def test_a_number_states_its_unit():
    assert Number("time", "Time", "time", unit="days", precision=1, description="Open.").describe() == {
        "name": "Time",
        "type": "number",
        "description": "Open.",
        "format": {"format": "Number", "precision": 1, "unit": "days"},
    }


def test_a_workflow_has_one_default_a_final_state_and_no_repeats():
    assert field_of(Workflow).describe()["options"] == [
        {"name": "New", "type": "Not started", "default": True},
        {"name": "Done", "type": "Finished", "final": True},
        {"name": "Other", "type": "Started"},
    ]


def test_a_relation_and_its_hidden_key_have_different_names():
    described = field_of(Links).describe()
    assert described["name"] == "Value Key"
    assert described["relation"] == {
        "cardinality": "many-to-many",
        "name": "Value",
        "targetName": "Others",
        "targetType": "thing",
        "targetFieldId": "id",
    }


def test_fiberys_users_are_matched_by_email():
    assert field_of(FiberyUser).describe()["relation"] == {
        "cardinality": "many-to-one",
        "name": "Value",
        "targetName": "Things",
        "kind": "native",
        "targetType": "fibery/user",
        "targetFieldId": "user/email",
    }


AWKWARD = [
    *(None, "", " ", 0, 1, 2.5, True, float("inf"), "3", "a@example.org", "https:///a"),
    *("https://example.org/a", "HTTP://example.org/a b", "https://a.example\nhttps://b.example"),
    *("2026-01-31T10:00:00.000Z", "2026-02-31T10:00:00.000Z", "2026-01-31T10:00:00+01:00", "2026-01-31"),
]


@pytest.mark.parametrize("kind", [Checkbox, DateTime, Day, Email, Integer, Number, Text, Url])
def test_the_short_cuts_for_a_whole_batch_change_no_value(kind):
    field = field_of(kind)

    def outcome(convert, values):
        try:
            return convert(list(values))
        except (ValueError, TypeError, OverflowError):
            return "nonsense"

    def one_by_one(values):
        return [None if value is None else field.convert(value) for value in values]

    for pair in itertools.product(AWKWARD, repeat=2):
        assert outcome(field.convert_all, pair) == outcome(one_by_one, pair), pair
