"""Each rule, shown on an app that breaks it alone."""

import pytest
from starlette.responses import RedirectResponse, Response

from fibery_simulator import ContractViolation, Fibery
from fibery_simulator.rules.rows import nested_ids
from fibery_simulator.rules.values import check_for
from tests.fibery.apps import TOKEN, field, link, refusal


def sync_once(url, **options):
    with Fibery(url, retry_delay=0, **options) as fibery:
        fibery.create_sync(fibery.connect("token", {"token": TOKEN})).run()
        return [(finding.severity, finding.rule) for finding in fibery.findings]


def about(**keys):
    return lambda app: app.about.update(keys)


def form_field(**keys):
    return lambda app: app.about["authentication"][0]["fields"][0].update(keys)


def list_filter(**keys):
    return lambda app: app.config["filters"][1].update(keys)


def book_fields(**fields):
    return lambda app: app.schema["book"].update(fields)


def first_book(**values):
    return lambda app: app.rows["book"][0].update(values)


def pages(**keys):
    return lambda app: app.bend("data", lambda answer, body: answer | keys)


def route(name, answer):
    return lambda app: app.routes.update({name: lambda body: answer})


def relation(**keys):
    described = link("Editor", "Edited", "author")
    described["relation"] |= keys
    return lambda app: app.bend(
        "schema", lambda answer, body: answer | {"book": answer["book"] | {"editor": described}}
    )


def scrolling(app):
    rows = iter(range(10, 99))
    cursor = {"hasNext": True, "nextPageConfig": {"scroll": 1}}
    app.routes["data"] = lambda body: {
        "items": [{"id": next(rows), "name": "Row"}],
        "synchronizationType": "full",
        "pagination": cursor,
    }


MORE = {"hasNext": True, "nextPageConfig": {}}
BROKEN = [
    ("error", "required-key", about(sources=None)),
    ("error", "required-key", about(authentication=[])),
    ("error", "required-key", about(responsibleFor={})),
    ("error", "required-key", route("validate", {})),
    ("error", "required-key", route("config", {"types": [{"id": "book"}]})),
    ("error", "required-key", lambda app: app.schema["book"].pop("name")),
    ("error", "required-key", pages(items=None)),
    ("advice", "website", about(website=None)),
    ("error", "actions", about(responsibleFor={"dataSynchronization": True})),
    ("advice", "form-label", form_field(title="")),
    ("advice", "form-type", form_field(type="string")),
    ("advice", "reserved-key", form_field(id="owner")),
    ("error", "form-field", lambda app: app.about["authentication"][0].update(id="none")),
    ("error", "form-field", list_filter(datalist=False)),
    ("error", "form-field", list_filter(datalist_requires=["room"])),
    ("error", "duplicate-entry", list_filter(id="since")),
    ("advice", "old-webhooks", lambda app: app.config["webhooks"].pop("type")),
    ("advice", "no-filter-validate", lambda app: app.routes.pop("filter/validate")),
    ("error", "missing-route", lambda app: app.routes.pop("data")),
    ("error", "redirect", route("", RedirectResponse("/elsewhere"))),
    ("error", "not-json", route("data", Response('{"items": [NaN]}'))),
    ("advice", "content-type", route("validate", Response('{"name": "Reader"}'))),
    ("error", "error-body", route("data", Response("Bad gateway", 502))),
    ("error", "error-body", route("data", refusal(429, tryLater="true"))),
    ("error", "schema-missing-type", route("schema", {})),
    ("advice", "id-type", book_fields(id=field("Id"))),
    ("advice", "field-subtype", book_fields(read=field("Read", "number", "boolean"))),
    ("advice", "name-clash", book_fields(by=field("authors"))),
    ("advice", "name-clash", relation(targetName="Books")),
    ("error", "workflow", book_fields(state=field("State", "text", "workflow", options=[{"name": "New"}]))),
    ("error", "relation", relation(cardinality="one-to-many")),
    ("error", "relation", relation(targetFieldId="key")),
    ("advice", "relation-unselected", relation(targetType="publisher")),
    ("error", "row-id", first_book(id=None)),
    ("error", "value", first_book(updatedAt="yesterday")),
    ("advice", "undeclared-field", first_book(price=3)),
    ("advice", "removal-in-full", first_book(__syncAction="REMOVE")),
    ("error", "id-collision", first_book(id="|2|")),
    ("advice", "duplicate-id", first_book(id="|5|")),
    ("advice", "nested-ids", first_book(id="|2|3|")),
    ("advice", "no-mode", pages(synchronizationType=None)),
    ("error", "mode", pages(synchronizationType="incremental")),
    ("error", "pagination", pages(pagination={"hasNext": True})),
    ("error", "endless-paging", pages(items=[], pagination=MORE)),
    ("advice", "repeated-cursor", scrolling),
]


@pytest.mark.parametrize(("severity", "rule", "mistake"), BROKEN, ids=[rule for _, rule, _ in BROKEN])
def test_a_strict_workspace_raises(library, severity, rule, mistake):
    mistake(library)
    with pytest.raises(ContractViolation) as caught:
        sync_once(library.url)
    assert (caught.value.finding.severity, caught.value.finding.rule) == (severity, rule)


@pytest.mark.parametrize("options", [{"strict": False}, {"tolerate": {"undeclared-field"}}])
def test_findings_can_be_collected(library, options):
    assert sync_once(library.url, **options) == []
    for row in library.rows["book"]:
        row["price"] = 3
    assert sync_once(library.url, **options) == [("advice", "undeclared-field")]


def test_a_removal_needs_its_field_in_the_schema(library, books):
    books.run()
    del books.schema["book"]["__syncAction"]
    library.removed["book"].append("|1|")
    with pytest.raises(ContractViolation, match="To remove rows"):
        books.run()


RANGE = '{"start": "2025-03-04", "end": "2025-03-05"}'


@pytest.mark.parametrize(
    ("described", "good", "doubtful", "bad"),
    [
        (field("F"), ["", "a"], [1, True], [[], {}]),
        (field("F", "text", "url"), ["https://a.example/b"], ["a.example"], [{}]),
        (field("F", "text", "email"), ["a@b.example"], ["a"], [[]]),
        (field("F", "text", "boolean"), [True, 0, "Yes", ""], [], ["maybe", 2]),
        (field("F", "number"), [1, 1.5], ["1.5"], [True, "many"]),
        (field("F", "number", "integer"), [1, 2.0], ["1"], [1.5]),
        (field("F", "date"), ["2025-03-04T05:06:07.000Z"], ["2025-03-04T05:06:07", 0], ["4 March", True]),
        (field("F", "date", "day"), ["2025-03-04"], ["2025-03-04T05:06:07.000Z"], ["2025-02-30"]),
        (
            field("F", "text", "date-range"),
            [RANGE],
            [],
            ['{"start": "2025-03-04"}', {"start": "", "end": ""}],
        ),
        (field("F", "text", "file"), ["app://resource?a=1", "https://a.example/b"], [], ["/b.pdf"]),
        (field("F", "array[text]"), [[], ["a"]], ["a", [1]], [1, [[]]]),
        (field("F", "text", "multi-select", options=[{"name": "a"}]), ["a, a", ["a"]], ["a,b"], [{}]),
        (link("F", "R", "t"), ["a", 1], [], [["a"], True]),
        (link("F", "R", "t", "many-to-many"), [["a", 1], "a;b"], [], [[None], {}]),
    ],
)
def test_values(described, good, doubtful, bad):
    check = check_for(described)
    severities = [(check(value) or [None])[0] for value in good + doubtful + bad]
    assert severities == [None] * len(good) + ["advice"] * len(doubtful) + ["error"] * len(bad)


def test_nested_ids():
    assert nested_ids(["7", "21", "1", "33"]) == ("1", "21")
    assert nested_ids(["abcd", "bc"]) == ("bc", "abcd")
    assert nested_ids(["|1|", "|11|", "|1:1|"]) is None
    assert nested_ids([]) is None
