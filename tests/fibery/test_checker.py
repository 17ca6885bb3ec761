"""The checker on the mistakes of published apps, and on apps that differ from ours and are right."""

import gzip
import itertools
import json
import threading

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from starlette.responses import JSONResponse, Response, StreamingResponse

from sandbox.fibery import wire
from sandbox.fibery.checker import Options, UsageError, check_app
from tests.fibery.apps import TOKEN, Library, field, link, refusal

EVENT = {"branch": "main", "data": {"author": [{"id": "|1|", "__syncAction": "REMOVE"}]}}


def inspect(app, **options):
    defaults = {"account": {"token": TOKEN}, "event": ({}, json.dumps(EVENT).encode()), "retry_delay": 0}
    return check_app(app.url, Options(**defaults | options))


def rules(verdict):
    return {(finding.severity, finding.rule) for finding in verdict.errors + verdict.advice}


def skipped(verdict):
    return [step.name for step in verdict.steps if step.result == "skipped"]


def later_pages(app, change):
    app.bend("data", lambda answer, body: change(answer, body) if body["lastSynchronizedAt"] else answer)


def after_the_first_sync(app, change):
    """Change the source once, when the first sync of an account has been served."""
    straight, once = app.routes["data"], threading.Lock()

    def data(body):
        if body["requestedType"] == "book" and body["lastSynchronizedAt"] and once.acquire(blocking=False):
            change()
        return straight(body)

    app.routes["data"] = data


MISTAKES = {}


def mistake(severity, rule, *advice):
    def register(bend):
        MISTAKES[bend.__name__] = bend, severity, {(severity, rule), *(("advice", each) for each in advice)}

    return register


@mistake("error", "filter-key")
def reads_filters_for_filter(app):
    app.routes["data"] = lambda body: app.data(body | {"filter": body.get("filters", {})})


@mistake("error", "endless-paging")
def looks_for_the_cursor_one_level_too_deep(app):
    app.routes["data"] = lambda body: app.data(
        body | {"pagination": body.get("pagination", {}).get("nextPageConfig", {})}
    )


@mistake("error", "lost-rows")
def labels_a_delta_full(app):
    later_pages(app, lambda answer, body: answer | {"synchronizationType": "full"})


@mistake("error", "try-later-status")
def says_try_later_with_200(app):
    app.routes["data"] = lambda body: {"message": "Slow down", "tryLater": True}


@mistake("error", "event-envelope")
def expects_events_in_an_envelope(app):
    app.routes["webhooks/pre-process"] = lambda body: app.pre_process(body.get("body", {}))


@mistake("advice", "event-crash")
def fails_on_a_strange_event(app):
    app.routes["webhooks/pre-process"] = lambda body: {"reply": {}, "workspaceIds": [body["branch"]]}


@mistake("error", "sync-action")
def marks_removals_delete(app):
    app.routes["webhooks/transform"] = lambda body: {
        "data": {"author": [{"id": "|1|", "name": "Ada", "__syncAction": "DELETE"}]}
    }


@mistake("error", "error-body")
def puts_the_message_under_error(app):
    app.bend(
        "validate", lambda answer, body: answer if body["fields"] else JSONResponse({"error": "No"}, 401)
    )


@mistake("advice", "no-look-back")
def takes_the_last_sync_time_literally(app):
    app.look_back = 0


@mistake("advice", "dangling-link")
def links_by_another_spelling_of_the_id(app):
    app.rows["book"][0]["authors"] = ["1"]


@mistake("error", "id-collision", "duplicate-id")
def gives_two_rows_one_id(app):
    app.rows["book"][1]["id"] = "|1|"


@mistake("advice", "form-description")
def does_not_say_which_token(app):
    del app.about["authentication"][0]["fields"][0]["description"]


@mistake("advice", "nested-ids")
def links_to_many_by_bare_numbers(app):
    for row in app.rows["author"]:
        row["id"] = row["id"].strip("|")
    for row in app.rows["book"]:
        row["authors"] = ["11"]


@mistake("error", "required-key")
def has_no_version(app):
    del app.about["version"]


@mistake("error", "field-type")
def uses_a_form_type_in_the_schema(app):
    app.schema["book"]["read"] = field("Read", "bool")


@mistake("advice", "empty-name")
def sends_a_row_with_no_name(app):
    app.rows["book"][0]["name"] = " "


@mistake("error", "mode-changed")
def forgets_the_mode_after_page_one(app):
    app.look_back = 10**9
    later_pages(
        app, lambda answer, body: answer | ({"synchronizationType": "full"} if "pagination" in body else {})
    )


@mistake("advice", "compressed")
def compresses_pre_process(app):
    headers = {"content-encoding": "gzip", "content-type": "application/json"}
    app.bend(
        "webhooks/pre-process",
        lambda answer, body: Response(gzip.compress(json.dumps(answer).encode()), headers=headers),
    )


@mistake("advice", "account-deletion")
def blocks_the_deletion_of_accounts(app):
    app.routes["api/v1/account"] = lambda body: refusal(500)


@mistake("error", "stale-rows")
def never_tells_of_a_deletion(app):
    after_the_first_sync(app, app.rows["book"].pop)


@mistake("error", "stale-rows")
def misses_an_edit(app):
    app.look_back = 61
    first_run = []

    def rename_unseen(answer, body):
        first_run.append(body["account"]["_id"])
        if body["lastSynchronizedAt"] and body["account"]["_id"] == first_run[0]:
            app.rows["book"][0] = app.rows["book"][0] | {"name": "Renamed"}
        return answer

    app.bend("data", rename_unseen)


@mistake("advice", "partial-rows")
def sends_parts_of_rows(app):
    app.look_back = 10**9
    later_pages(
        app,
        lambda answer, body: (
            answer | {"items": [{"id": r["id"], "name": r["name"]} for r in answer["items"]]}
        ),
    )


@mistake("advice", "unstable-rows")
def stamps_rows_with_the_fetch(app):
    app.bend(
        "data",
        lambda answer, body: answer | {"items": [r | {"name": body["operationId"]} for r in answer["items"]]},
    )


@mistake("error", "missing-route")
def names_files_that_it_cannot_serve(app):
    del app.routes["resource"]


@mistake("error", "busy")
def is_always_busy(app):
    app.routes["data"] = lambda body: refusal(429, tryLater=True)


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_found_and_nothing_else(library, name):
    bend, severity, expected = MISTAKES[name]
    bend(library)
    verdict = inspect(library)
    assert rules(verdict) == expected
    assert verdict.passed == (severity == "advice")
    assert severity in [step.result for step in verdict.steps]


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


def test_an_app_with_only_actions_passes(library):
    library.about["responsibleFor"] = {"automations": True}
    assert rules(inspect(library)) == set()
    assert not library.asked("config")


def test_with_no_account_it_says_what_it_skipped(library):
    library.routes["data"] = lambda body: refusal(404, "No such account.")
    verdict = inspect(library, account=None)
    assert rules(verdict) == set()
    assert "Schema, paging, values, relations and delta" in skipped(verdict)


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
