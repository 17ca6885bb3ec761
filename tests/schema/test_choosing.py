import unicodedata

import pytest

from connectors import InvalidRequest, NotFound
from schema import Candidate, ManyMatches, NoMatch, choose
from synchronizer.failures import presentable


def named(*names):
    return [Candidate(number, f"{name} (#{number})", names=[name, None]) for number, name in enumerate(names)]


@pytest.mark.parametrize(
    "typed", ["Führung / Straße", "FÜHRUNG/STRASSE", " führung\xa0 /\nstraße", "Fu\u0308hrung / Straße"]
)
def test_case_white_space_and_normal_form_do_not_count(typed):
    assert choose(typed, named("Fuhrung / Straße", "Führung / Straße"), "area") == 1


def test_an_exact_spelling_wins_in_either_normal_form():
    for form in ("NFC", "NFD"):
        assert choose(unicodedata.normalize(form, "Führung"), named("führung", "Führung"), "area") == 1


def test_an_id_wins_over_a_name_that_fits_no_better():
    candidates = [Candidate("user", "", ids=["ada"]), Candidate("namesake", "", names=["ada", "Ada"])]
    assert [choose(typed, candidates, "user") for typed in ("ada", "ADA", "Ada")] == [
        "user",
        "user",
        "namesake",
    ]


def test_one_thing_that_is_listed_twice_is_one_match():
    assert choose("a", [Candidate({"id": 1}, "a", names=["a"])] * 2, "unit") == {"id": 1}


def test_hyphens_count_unless_the_names_are_slugs():
    assert choose("in_progress", named("In-Progress"), "state", slugs=True) == 0
    with pytest.raises(NoMatch):
        choose("in_progress", named("In-Progress"), "state")


def test_what_deletes_needs_the_exact_spelling():
    assert choose("Docs", named("Docs"), "group", exact=True) == 0
    with pytest.raises(NoMatch, match=r'No group matches "docs" exactly. Give one of: Docs \(#0\)'):
        choose("docs", named("Docs"), "group", exact=True)


def test_two_matches_are_refused_with_both():
    with pytest.raises(ManyMatches, match=r"Give one of: ADA \(#2\), Ada \(#0\)\.$") as refusal:
        choose("ada", named("Ada", "Bob", "ADA"), "user")
    assert type(presentable(refusal.value)) is InvalidRequest


def test_of_many_choices_the_nearest_are_shown():
    with pytest.raises(NoMatch, match=r"of: Budget \(#500\), .* and 481 more\. Or its URL\.$") as refusal:
        choose("Budgte", named(*(f"Item {n}" for n in range(500)), "Budget"), "area", hint="Or its URL.")
    assert type(presentable(refusal.value)) is NotFound


def test_a_refusal_does_not_repeat_an_address():
    with pytest.raises(NoMatch, match=r"^No channel matches that address\. This account sees none"):
        choose("https://example.org/?token=hunter2", [], "channel")
