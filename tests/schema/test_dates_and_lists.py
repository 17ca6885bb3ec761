"""A spelling with one possible meaning is read, and one with two is refused with both named."""

from datetime import date
from zoneinfo import ZoneInfo

import pytest

from schema import DateInput, ListInput

DATE = DateInput("id", "Title", "", zone=ZoneInfo("Europe/Zurich"))
LIST = ListInput("id", "Title", "")
DATES = {
    date(2026, 12, 31): [
        *["31.12.26", "31/12/2026", "12/31/2026", "31-12-2026", "12-31-2026", "12/31/26", "31/12/26"],
        *["2026/12/31", "2026.12.31", "20261231", "31 12 2026", "12.31.2026", "31.12.2026.", "2026 Dec 31"],
        *["Dec 31, 2026", "December 31st, 2026", "31-Dec-26", "31DEC2026", "the 31st of December 2026"],
        *["31. Dezember 2026", "Donnerstag, den 31. Dez. 2026 um 23.30 Uhr", "Do., 31.12.2026"],
        *["jeudi 31 décembre 2026 à 23h30", "31 de\u0301c. 2026", "giovedì 31 dicembre 2026 alle 23:30"],
        *["12/31/2026, 11:30:00\u202fPM", "Dec 31, 2026 at 11 pm", "2026-12-31 23:30", "31.12.2026 24:00"],
        *["2026-12-30T23:00:00.000Z", "2026-12-31T22:59:59Z", "2026-12-30T15:00:00-08:00"],
        *["Wed, 30 Dec 2026 23:00:00 GMT", "2026-12-30 23:00 UTC", "Dec 30, 2026 6:00 PM -05:00"],
        "Thu Dec 31 2026 00:00:00 GMT+0100 (Central European Standard Time)",
    ],
    date(2026, 4, 3): ["03.04.2026", "3.4.26", "2026-4-3", "Fri 03/04/2026", "3 avril 2026", "Apr 3, 26"],
    date(2026, 3, 1): ["1er mars 2026", "1° marzo 2026", "1º mar 2026", "1. März 2026", "1 Mrz 2026"],
    date(2026, 7, 1): ["2026-06-30T22:00:00Z", "1 juil. 2026", "1 luglio 2026"],
    date(2026, 4, 4): ["04/04/2026"],
    date(1980, 5, 17): ["17.5.80"],
}


@pytest.mark.parametrize(("day", "typed"), [(day, each) for day, typed in DATES.items() for each in typed])
def test_a_date_with_one_meaning(day, typed):
    assert DATE.read(typed) == day


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("03/04/2026", "could be 4 March 2026 or 3 April 2026. Write 2026-03-04 or 2026-04-03"),
        ("03-04-2026 10:00", "4 March 2026 or 3 April 2026"),
        ("26-12-31", "31 December 2026 or 26 December 2031"),
        ("17.5.55", "17 May 1955 or 17 May 2055"),
        ("1 jui 2026", "1 June 2026 or 1 July 2026"),
        ("Monday, 31 December 2026", "weekday"),
        *(
            (typed, "is not a date")
            for typed in [
                "Dec 2026",
                "29.2.2026",
                "1.2.026",
                "1 2 3 2026",
                "9999-12-31T23:59Z",
                "before 1.2.26",
                "31.12.2026 25:00 UTC",
            ]
        ),
    ],
)
def test_a_date_with_two_meanings_or_none(typed, message):
    with pytest.raises(ValueError, match=message):
        DATE.read(typed)


LISTS = [
    (
        ["Budget", "Finanzen"],
        [
            *["Finanzen; Budget", "Finanzen, Budget;", "Finanzen\tBudget", "Finanzen;\nBudget"],
            *["- Finanzen\n- Budget\n", "* Finanzen\r\n\r\n  * **Budget**\n*", "• Finanzen\n• Budget"],
            *["1. Finanzen\n2. Budget", "- [x] Finanzen\n- [ ] Budget", "Finanzen\\\nBudget"],
            *['["Finanzen", "Budget", null]', "['Finanzen', 'Budget']", "[Finanzen, Budget]"],
            *['[{"Name": "Finanzen"}, {"name": "Budget"}]', '"Finanzen", "Budget"'],
            *["<ul><li>Finanzen</li><li>Budget</li></ul>", "| Name |\n| --- |\n| Finanzen |\n| Budget |"],
        ],
    ),
    (["Meier", "Roth, Eva"], ["- Roth, Eva\n- Meier", '"Roth, Eva"; Meier', "- Roth,\n  Eva\n- Meier"]),
    (["R&D", "a_b@example.org"], ["- R&amp;D\n- [a\\_b@example.org](mailto:a_b@example.org)"]),
    (["1. Quartal", "2. Quartal"], ["1. Quartal, 2. Quartal", "1. Quartal\n2. Quartal"]),
    (["|17|", "|18|"], ["|17|\n|18|"]),
    (["1.10", "7"], ["[7, 1.10]"]),
    (["[draft]"], ["[draft]"]),
    (["*b", "a_"], ["<p>a_, *b</p>"]),
    (["-5", "d'Or", "l'eau"], ["-5\nl'eau, d'Or"]),
]


@pytest.mark.parametrize(("items", "typed"), [(items, each) for items, typed in LISTS for each in typed])
def test_a_list_with_one_meaning(items, typed):
    assert LIST.read(typed) == items


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("| a | b |\n| --- | --- |\n| 1 | 2 |", "several columns"),
        ('[["a"]]', "must be text"),
        ("[]", "is required"),
    ],
)
def test_a_list_with_two_meanings_or_none(typed, message):
    with pytest.raises(ValueError, match=message):
        LIST.read(typed)


@pytest.mark.parametrize("typed", ["a, b; c", "a\tb, c", "https://example.org/a;b, c", "<p>, <div>"])
def test_a_list_with_commas_is_split_as_in_1_0_0(typed):
    assert LIST.read(typed) == sorted(typed.split(", "))


@pytest.mark.parametrize("typed", ["٣.٤.٢٠٢٦", "3. 4. 2026, 99:99", f"3.4.2026{' ' * 300}1:00"])
def test_an_odd_date_that_1_0_0_read_is_still_read(typed):
    assert DATE.read(typed) == DATE.read_stored(typed) == date(2026, 4, 3)


def test_fixed_choices_may_mix_separators():
    assert ListInput("id", "", "", choices={"a": "A", "b": "B", "c": "C"}).read("a, b; c") == ["a", "b", "c"]


def test_what_a_filter_has_stored_keeps_its_meaning():
    assert DATE.read_stored("2026-12-30T23:00:00.000Z") == date(2026, 12, 30)
    assert LIST.read_stored("a; b,- c") == LIST.read_stored(["a; b", "- c"]) == ["- c", "a; b"]
