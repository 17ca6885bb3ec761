"""The checker on broken apps. Most of these mistakes were made by a published app."""

import gzip
import json

import pytest
from starlette.responses import JSONResponse, Response

from tests.fibery.apps import field, refusal
from tests.fibery.checking import after_the_first_sync, inspect, later_pages, rules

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


@mistake("advice", "mode-changed")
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
