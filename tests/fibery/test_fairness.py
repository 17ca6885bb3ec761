"""The checker on apps in the shapes of published ones, and its advice on fitting a workspace."""

import pytest

from fibery_simulator.checker import Step, Verdict
from tests.fibery.apps import LONG_AGO, field, link, refusal, seconds
from tests.fibery.checking import inspect, rules, skipped

MILLISECONDS = int(seconds(LONG_AGO) * 1000)


def change_books(app, **values):
    def change(answer, body):
        books = body["requestedType"] == "book"
        return answer | {"items": [row | values for row in answer["items"]]} if books else answer

    app.bend("data", change)


def test_what_fiberys_own_connector_does_is_no_error(library):
    del library.about["website"], library.routes["api/v1/account"]
    library.schema["book"] |= {
        "due": field("Due", "date", "day"),
        "returned": field("Returned", "date"),
        "editor": link("Editor", "Edited", "author") | {"name": "Editor"},
        "scan": field("Scan (PDF)", "array[text]", "file"),
    }
    change_books(library, updatedAt=MILLISECONDS, due=MILLISECONDS, returned=0, editor="|1|", undeclared={})
    verdict = inspect(library)
    assert verdict.errors == []
    advised = {"website", "account-deletion", "value", "undeclared-field", "name-punctuation"}
    assert {finding.rule for finding in verdict.advice} == advised
    assert "Look-back of a delta" not in skipped(verdict)


OPTIONAL = {"id": "region", "title": "Region", "type": "text", "description": "Any", "optional": True}
HELP = {"id": "help", "name": "Help", "type": "link", "value": "https://library.example"}


@pytest.mark.parametrize("form", [{}, {"fields": []}, {"fields": [OPTIONAL]}, {"fields": [HELP]}])
@pytest.mark.parametrize("beside_a_token", [False, True])
def test_a_method_with_no_required_field_is_synced_with_no_account(library, form, beside_a_token):
    methods = library.about["authentication"] if beside_a_token else []
    library.about["authentication"] = [*methods, {"id": "public", "name": "Public", **form}]
    library.bend("validate", lambda answer, body: {"name": "All"} if body["id"] == "public" else answer)
    library.routes["data"] = lambda body: refusal(500)
    assert rules(inspect(library, account=None)) == {("error", "failed")}


@pytest.mark.parametrize(
    "method",
    [
        {"id": "oauth2", "fields": [{"id": "callback_uri", "type": "oauth"}]},
        {"id": "oauth"},
        {"id": "either", "fields": [OPTIONAL]},
    ],
)
def test_a_method_that_needs_a_sign_in_all_the_same_is_skipped(library, method):
    library.about["authentication"] = [method | {"name": "Sign in"}]
    verdict = inspect(library, account=None)
    assert verdict.passed
    assert "Account" in skipped(verdict)


@pytest.mark.parametrize(
    ("results", "errors", "line"),
    [
        (["ok", "ok"], 0, "Passed."),
        (["ok", "skipped"], 0, "Partly checked: 1 of 2 steps skipped."),
        (["error", "skipped"], 1, "Failed, with 1 of 2 steps skipped."),
    ],
)
def test_the_last_line_tells_of_skipped_steps(library, results, errors, line):
    library.about["sources"] = None
    findings = inspect(library, account=None).errors[:errors]
    steps = [Step(name, result) for name, result in zip(["First sync", "Files"], results, strict=True)]
    assert Verdict(steps, findings, []).summary().endswith(f"\n{line} Errors: {errors}. Advice: 0.")


STATES = [{"name": "New", "default": True}, {"name": "Won't do", "final": True}]


@pytest.mark.parametrize(
    ("described", "advised"),
    [
        (field("Größe 日本語 हिन्दी 2-fach"), False),
        (field("Must, Unfulfilled"), True),
        (field("due_on"), True),
        (link("Editor", "Edited/Revised", "author"), True),
        (field("State", "text", "workflow", options=STATES), True),
    ],
)
def test_punctuation_in_a_fields_name_is_advice(library, described, advised):
    library.schema["book"]["extra"] = described
    assert rules(inspect(library)) == ({("advice", "name-punctuation")} if advised else set())


@pytest.mark.parametrize(
    ("count", "name", "advised"),
    [(10, "Shelf", set()), (11, "Shelf", {"default-types"}), (1, "Shelf/Rack", {"name-punctuation"})],
)
def test_types_should_fit_a_workspace(library, count, name, advised):
    library.config["types"] += [{"id": f"shelf{n}", "name": name, "default": True} for n in range(count)]
    assert rules(inspect(library, types=["book", "author"])) == {("advice", rule) for rule in advised}


def test_a_default_that_is_new_in_each_answer_is_no_fault_and_skips_nothing(library):
    library.offer_label()
    verdict = inspect(library)
    assert rules(verdict) == set()
    assert skipped(verdict) == ["Installing a webhook", "Running actions"]
    library.routes["data"] = lambda body: library.data(body | {"filter": body.get("filters", {})})
    assert rules(inspect(library)) == {("error", "filter-key")}


def test_a_field_that_the_app_hides_is_checked_too(library):
    library.schema["book"]["authors"]["ignore"] = True
    library.rows["book"][0]["authors"] = ["1"]
    assert rules(inspect(library)) == {("advice", "dangling-link")}
