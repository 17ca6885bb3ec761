"""The checker on apps that are right, and on apps that never end or answer nonsense."""

import itertools

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from starlette.responses import JSONResponse, Response, StreamingResponse

from fibery_simulator import wire
from fibery_simulator.checker import UsageError
from tests.fibery.apps import TOKEN, Library, field, link, refusal
from tests.fibery.checking import after_the_first_sync, inspect, rules, skipped


def test_a_correct_app_passes_and_nothing_is_changed(library):
    verdict = inspect(library)
    assert rules(verdict) == set()
    assert skipped(verdict) == ["Installing a webhook", "Running actions"]
    assert not library.asked("api/v1/automations/action/execute") + library.asked("webhooks")
    deleted = library.asked("api/v1/account")
    assert {body["account"]["_id"] for body in library.asked("data")} <= {each["_id"] for each in deleted}
    assert TOKEN not in str(deleted)


def test_a_source_that_changes_during_the_check_passes(library):
    def change():
        library.touch(0, name="Renamed")
        library.removed["book"].append(library.rows["book"].pop()["id"])

    after_the_first_sync(library, change)
    assert rules(inspect(library)) == set()


def test_signed_file_addresses_and_the_order_of_lists_may_vary(library):
    def vary(answer, body):
        run = body["operationId"]
        varied = {
            "scan": f"https://files.example/a?signature={run}&__file-key=a",
            "authors": sorted(["|1|", "|11|"], key=lambda key: hash(run + key)),
        }
        return answer | {"items": [row | varied if "scan" in row else row for row in answer["items"]]}

    library.bend("data", vary)
    verdict = inspect(library)
    assert rules(verdict) == set()
    assert "Files" in skipped(verdict)


@pytest.fixture
def tutorial(library):
    """In the manner of Fibery's tutorial: no account, bare numbers for ids, only the required routes."""
    library.about = {
        "name": "Holidays",
        "version": "0.1",
        "description": "Public holidays",
        "authentication": [{"id": "none", "name": "Public"}],
        "sources": [],
        "responsibleFor": {"dataSynchronization": True},
    }
    common = {"id": field("Id", "id"), "name": field("Name")}
    holiday = {"day": field("Day", "date"), "country": link("Country", "Holidays", "country")}
    rows = {
        "country": [{"id": 1, "name": "Chile"}, {"id": 12, "name": "Peru"}],
        "holiday": [{"id": 1, "name": "New Year", "day": "2026-01-01", "country": 12, "fixed": True}],
    }
    library.config = {"types": [{"id": key, "name": key.title()} for key in rows]}
    library.routes = {
        "": lambda body: library.about,
        "validate": lambda body: {"name": "Public"},
        "config": lambda body: library.config,
        "schema": lambda body: {"country": common, "holiday": common | holiday},
        "data": lambda body: {"items": rows[body["requestedType"]]},
    }
    return library


@pytest.mark.parametrize("types", [(), ["holiday"]])
def test_a_minimal_app_passes_and_is_synced_with_only_a_url(tutorial, types):
    verdict = inspect(tutorial, account=None, types=types)
    assert verdict.errors == []
    assert not {"dangling-link", "nested-ids"} & {finding.rule for finding in verdict.advice}
    assert any(body["lastSynchronizedAt"] for body in tutorial.asked("data"))


def test_a_required_filter_that_was_not_given_skips_the_sync(tutorial):
    tutorial.config["filters"] = [{"id": "year", "title": "Year", "type": "number"}]
    tutorial.routes["filter/validate"] = lambda body: {} if body["filter"] else refusal(400, "Which year?")
    verdict = inspect(tutorial, account=None)
    assert verdict.passed
    assert "Filter and schema" in skipped(verdict)
    assert "Filter and schema" not in skipped(inspect(tutorial, account=None, filter={"year": 2026}))


@pytest.mark.parametrize("default", [{}, {"defaultValue": []}])
def test_a_required_list_gets_its_first_option(tutorial, default):
    countries = {"id": "countries", "title": "Countries", "type": "multidropdown", "datalist": True}
    tutorial.config["filters"] = [countries | default, countries | {"id": "regions", "optional": True}]
    tutorial.routes["datalist"] = lambda body: {"items": [{"title": key, "value": key} for key in "AB"]}
    tutorial.bend("data", lambda answer, body: answer if body["filter"].get("countries") else refusal(500))
    assert inspect(tutorial, account=None).errors == []
    assert tutorial.asked("data")[-1]["filter"] == {"countries": ["A"]}

    tutorial.routes["data"] = lambda body: refusal(500)
    assert not inspect(tutorial, account=None, filter={"countries": "B"}).passed
    assert tutorial.asked("data")[-1]["filter"] == {"countries": ["B"]}


def test_a_first_option_that_is_refused_or_was_ruled_out_fails_no_app(tutorial):
    tutorial.config["filters"] = [{"id": "country", "title": "Country", "type": "list", "datalist": True}]
    tutorial.routes["datalist"] = lambda body: {"items": [{"title": "Choose one", "value": "-"}]}
    tutorial.routes["filter/validate"] = lambda body: refusal(400) if body["filter"]["country"] else {}
    verdict = inspect(tutorial, account=None)
    assert verdict.passed
    assert "Filter and schema" in skipped(verdict)
    assert inspect(tutorial, account=None, filter={"country": ""}).passed
    assert tutorial.asked("data")[-1]["filter"] == {"country": ""}


def test_a_sync_that_fails_without_a_required_filter_names_the_option(tutorial):
    tutorial.config["filters"] = [{"id": "year", "title": "Year", "type": "number"}]
    tutorial.routes["data"] = lambda body: refusal(400, "Which year?")
    (step,) = (step for step in inspect(tutorial, account=None).steps if step.name == "First sync")
    assert (step.result, "--filter" in step.note) == ("error", True)


def test_an_app_with_only_actions_passes(library):
    library.about["responsibleFor"] = {"automations": True}
    assert rules(inspect(library)) == set()
    assert not library.asked("config")


def test_with_no_account_it_says_what_it_skipped(library):
    library.routes["data"] = lambda body: refusal(404, "No such account.")
    verdict = inspect(library, account=None)
    assert rules(verdict) == set()
    assert "Schema, paging, values, relations and delta" in skipped(verdict)


def test_mishandling_a_request_that_fibery_would_not_send_is_only_advice(library):
    library.routes["validate"] = lambda body: JSONResponse({"detail": "token is missing"}, 422)
    library.routes["data"] = lambda body: Response(headers={"content-length": "9"})  # Ends too early.
    expected = {("advice", "validate-status"), ("advice", "bare-request")}
    assert rules(inspect(library, account=None)) == expected


@pytest.mark.parametrize("route", ["validate", "config", "schema", "data"])
def test_a_missing_route_shows_with_no_account(library, route):
    del library.routes[route]
    assert rules(inspect(library, account=None)) == {("error", "missing-route")}


def test_a_dependent_datalist_gets_an_option_of_the_first(library):
    row = {"id": "row", "title": "Row", "type": "list", "datalist": True, "datalist_requires": ["shelf"]}
    library.config["filters"].append(row)
    inspect(library)
    assert [body["dependsOn"] for body in library.asked("datalist")] == [{}, {"shelf": "1"}]


@pytest.mark.parametrize(
    ("limit", "rule"), [({"max_pages": 5}, "page-limit"), ({"max_seconds": 0.01}, "time-limit")]
)
def test_endless_paging_is_cut_off(library, limit, rule):
    numbers = itertools.count()
    library.routes["data"] = lambda body: {
        "items": [{"id": next(numbers), "name": "More"}],
        "synchronizationType": "full",
        "pagination": {"hasNext": True, "nextPageConfig": {"after": next(numbers)}},
    }
    assert rules(inspect(library, **limit)) == {("error", rule)}


@pytest.mark.parametrize(("size", "timeout", "rule"), [(2**16, 60, "endless-answer"), (1, 0.2, "no-answer")])
def test_an_endless_answer_is_cut_off(library, monkeypatch, size, timeout, rule):
    monkeypatch.setattr(wire, "MAX_ANSWER_BYTES", 2**20)
    library.routes[""] = lambda body: StreamingResponse(itertools.repeat(b" " * size))
    assert rules(inspect(library, timeout=timeout)) == {("error", rule)}


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from places(part, (*path, key))


def replaced(value, path, nonsense):
    if not path:
        return nonsense
    copy = value.copy()
    copy[path[0]] = replaced(value[path[0]], path[1:], nonsense)
    return copy


NONSENSE = [
    None,
    True,
    -1,
    1e300,
    "",
    "\ud83d\x1b[2J",
    "0001-01-01",
    "app://resource?[",
    [],
    [[]],
    {},
    {"a": {}},
]


@settings(max_examples=40, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    route=st.sampled_from(["", "validate", "config", "schema", "datalist", "data", "webhooks/transform"]),
    place=st.integers(0, 60),
    nonsense=st.sampled_from(NONSENSE),
)
def test_nonsense_anywhere_in_an_answer_ends_in_a_printable_verdict(stage, route, place, nonsense):
    def spoil(answer, body):
        paths = list(places(answer))
        return replaced(answer, paths[place % len(paths)], nonsense)

    stage.app = app = Library()
    app.url = stage.url
    app.bend(route, spoil)
    try:
        text = inspect(app, max_pages=10).summary()
    except UsageError as error:
        text = str(error)
    assert text.replace("\n", "").isprintable()
