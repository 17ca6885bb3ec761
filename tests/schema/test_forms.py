"""Each spelling gives the same value as the clean form, or a message that names the cause."""

from contextlib import suppress
from dataclasses import replace
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schema import (
    ChoiceInput,
    DateInput,
    FlagInput,
    HostInput,
    IntegerInput,
    KeyInput,
    ListInput,
    LongTextInput,
    PasswordInput,
    TextInput,
    UrlInput,
)

LABELS = ("id", "Title", "Description")
CHOICES = {"under_review": "Waiting for review", "hg": "Mercurial"}
TEXT, LONG_TEXT = TextInput(*LABELS), LongTextInput(*LABELS)
KEY, PASSWORD = KeyInput(*LABELS), PasswordInput(*LABELS)
URL, SECRET_URL = UrlInput(*LABELS, api_path="/_admin(?:/api)?"), UrlInput(*LABELS, opaque=True)
FLAG, INTEGER, DATE = FlagInput(*LABELS), IntegerInput(*LABELS), DateInput(*LABELS)
CHOICE = ChoiceInput(*LABELS, choices=CHOICES)
LIST, CHOICE_LIST = ListInput(*LABELS), ListInput(*LABELS, choices=CHOICES)
ALL = [TEXT, LONG_TEXT, KEY, PASSWORD, URL, SECRET_URL, FLAG, INTEGER, DATE, CHOICE, LIST, CHOICE_LIST]

SPELLINGS = [
    (
        URL,
        "https://code.example.org/Repos",
        [
            "  https://code.example.org/Repos \r\n",
            "\ufeffhttps://code.example.org/Repos\u200b",
            "code.example.org/Repos",
            "//code.example.org/Repos",
            "https://code.example.org/Repos//",
            "HTTPS://Code.Example.ORG/Repos",
            "https://code.example.org:443/Repos",
            "https://code.example.org/Repos/_admin/api",
            "https://code.example.org/Repos/_Admin/API/",
            "https://code.example.org/Repos?came_from=x#top",
            "code.example.org/Repos?came_from=https://example.org/",
        ],
    ),
    (URL, "https://example.org:8443", ["example.org:8443", "example.org:8443/_admin/api"]),
    (URL, "https://example.org/_admin/api/docs", ["example.org/_admin/api/docs"]),
    (URL, "http://example.org", ["http://example.org:80/"]),
    (URL, "http://[2001:db8::1]:5000", ["http://[2001:DB8::1]:5000/"]),
    (URL, "https://xn--zrich-kva.example.org", ["Zürich.example.org"]),
    (SECRET_URL, "https://example.org/Ab%2Fc?t=Xy", [" Example.org/Ab%2\r\nFc/?t=Xy\n"]),
    (KEY, "aB3dE5", ["aB3dE5\n", " aB3\r\ndE5 ", "\ufeffaB3dE5", "aB3\u200bdE5"]),
    (PASSWORD, " two words ", [" two words \r\n", "\ufeff two words "]),
    (TEXT, '{"key": "a b"}', ['\ufeff{"key": "a b"}\r\n', '\xa0{"key": "a b"} ']),
    (TEXT, "2026", [2026]),
    (LONG_TEXT, ' /say "hi" && go\r\n\n', []),
    (FLAG, True, ["yes", " Yes ", "TRUE", "1", 1, "on", "y", "checked"]),
    (FLAG, False, ["no", "False", "0", 0, "OFF"]),
    (INTEGER, 12, ["12", " +12\n", "012", 12.0, "12.00"]),
    (INTEGER, 0, ["0"]),
    (INTEGER, -3, ["-3"]),
    (
        DATE,
        date(2026, 12, 31),
        [
            " 2026-12-31 ",
            "2026-12-31T00:00:00.000Z",
            "2026-12-31t23:59:59z",
            "2026-12-31 23:30",
            "2026-12-31T23:30:00-08:00",
            "31.12.2026",
            "31. 12. 2026",
            "31.12.2026, 9:30",
        ],
    ),
    (DATE, date(2026, 2, 1), ["1.2.2026"]),
    (CHOICE, "under_review", [" Under Review ", "UNDER-REVIEW", "waiting for review"]),
    (LIST, ["a", "b c"], ["b c,a", " a ,, b c, a", "a\r\nb c\n", ["b c ", None, "", "a"]]),
    (LIST, ["7"], [7, [7]]),
    (LIST, ["a, b"], []),
    (CHOICE_LIST, ["hg", "under_review"], ["Under review, MERCURIAL, hg"]),
]


@pytest.mark.parametrize(
    ("entry", "clean", "typed"),
    [
        (entry, clean, typed)
        for entry, clean, others in SPELLINGS
        for typed in [*others, *([] if entry is DATE else [clean])]
    ],
)
def test_every_spelling_gives_the_clean_value(entry, clean, typed):
    value = entry.read(typed)
    assert (value, type(value)) == (clean, type(clean))


REFUSALS = [
    (
        URL,
        "is not a web address",
        [
            "ftp://example.org",
            "file:///etc/passwd",
            "https://",
            "https:/example.org",
            "https//example.org",
            "two words",
            "example.org:port",
            "example.org:99999",
            "https://[oops",
            "https://example..org",
            "https://example.org/a\0b",
        ],
    ),
    (URL, "must not hold a user name", ["https://ada:hunter2@example.org"]),
    (FLAG, "must be yes or no", ["maybe", 2]),
    (INTEGER, "must be a whole number", ["1.5", "1.000", "1,000", "twelve", "9" * 30]),
    (DATE, "2026-12-31 or 31.12.2026", ["13/31/2026", "30.2.2026", "31.12", "tomorrow"]),
    (CHOICE, "must be one of: under_review, hg", ["git", "under_revie"]),
    (CHOICE_LIST, "must be one of: under_review, hg", ["hg, git"]),
    (TEXT, "must be text", [{"a": 1}, ["a"], True]),
    (LIST, "must be text", [[["a"]], {"a": 1}]),
]


@pytest.mark.parametrize(
    ("entry", "cause", "typed"), [(entry, cause, each) for entry, cause, typed in REFUSALS for each in typed]
)
def test_a_refusal_names_the_cause(entry, cause, typed):
    with pytest.raises(ValueError, match=cause):
        entry.read(typed)


@pytest.mark.parametrize("entry", [URL, SECRET_URL, FLAG, INTEGER, DATE, CHOICE, CHOICE_LIST])
@pytest.mark.parametrize("typed", ["https://example.org:hunter2", "https://a:hunter2@example.org"])
def test_a_refusal_never_repeats_the_value(entry, typed):
    with pytest.raises(ValueError, match=r"^(must|is not)") as refusal:
        entry.read(typed)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("entry", ALL)
@pytest.mark.parametrize("blank", [None, "", " \r\n", "\ufeff", []])
def test_blank_is_unset(entry, blank):
    assert replace(entry, optional=True).read(blank) is None
    with pytest.raises(ValueError, match="is required"):
        entry.read(blank)


def test_a_list_of_nothing_but_separators_is_unset():
    assert replace(LIST, optional=True).read(" ,\n, ") is None


def test_a_value_wins_over_another_choices_label():
    assert ChoiceInput(*LABELS, choices={"a": "B", "b": "C"}).read("B") == "b"


def test_keys_and_passwords_are_secret_without_being_told():
    assert [entry for entry in ALL if entry.secret] == [KEY, PASSWORD]


scraps = st.lists(st.sampled_from([*"/:@[].%?# \n\0\ud800é1a-", "https://", "xn--"])).map("".join)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | scraps,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=4,
)


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(json_values)
def test_any_json_is_refused_in_words_or_read_to_a_value_that_reads_the_same_again(typed):
    for entry in ALL:
        clean = None
        with suppress(ValueError):
            clean = entry.read(typed)
        if clean is not None:
            assert entry.read(str(clean) if entry is DATE else clean) == clean


@pytest.mark.parametrize(
    ("typed", "host"),
    [
        (" DB.Example.org", "db.example.org"),
        ("zürich.example", "xn--zrich-kva.example"),
        ("[2001:DB8:0::1]", "2001:db8::1"),
    ],
)
def test_a_host_has_one_spelling(typed, host):
    assert HostInput("host", "Host", "").read(typed) == host


@pytest.mark.parametrize(
    "typed", ["a.example:5432", "a.example,b.example", "/run/db", "@db", "2001:db8::1%a", "a..b"]
)
def test_a_host_is_no_port_list_or_socket(typed):
    with pytest.raises(ValueError, match="one host name"):
        HostInput("host", "Host", "").read(typed)
