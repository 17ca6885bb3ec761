import pytest
from starlette.responses import Response

from sandbox.gever import errors
from sandbox.gever.api import as_json
from sandbox.gever.content import DOSSIER
from tests.gever.helpers import ROAD, SCHOOL, once, refusal, writes

TEXT = ' "Zitat" && <b>\n/zweite Zeile ☃ '


def test_every_way_to_name_a_target(act, gever, url, route):
    node = gever.content.titled(SCHOOL)
    spellings = [
        node.uid,
        f" |{node.uid}| ",
        f"{url}/fd{node.path}",
        f"{url}/fd{node.path}/@@tabbed_view?tab=1#documents",
        node.path,
        f"fd{node.path}/",
        node.id,
        "FD 2.1 / 1",
        " neubau  schulhaus LINDENHOF",
    ]
    for target in spellings:
        act("comment", target=target, text=TEXT)
    assert node.comments == [TEXT] * len(spellings)


@pytest.mark.parametrize(
    "target",
    ["Neubau", "*", '" OR *:*', "/ordnungssystem/../@users", "//example.org/x", "|nothing|", "Raumprogramm"],
)
def test_a_target_is_never_guessed(act, gever, target):
    assert refusal(act, "comment", target=target, text="x").status == 404
    assert not writes(gever)


def test_a_url_of_another_site_is_refused(act, gever):
    path = gever.content.titled(SCHOOL).path
    assert (
        "this account's site"
        in refusal(act, "comment", target=f"http://127.0.0.1:1/fd{path}", text="x").message
    )


def test_an_ambiguous_title_names_the_candidates(act, gever):
    twin = gever.content.create(gever.content.titled("Strassen"), DOSSIER, "Budget")
    error = refusal(act, "comment", target="Budget", text="x")
    assert (error.status, twin.path in error.message) == (400, True)
    assert not writes(gever)


def test_create_dossier(act, gever):
    dates = {"start": "1.2.2026", "end": "2026-12-31T10:00:00Z"}
    act(
        "create_dossier",
        parent="hochbau",
        title="Turn\nhalle",
        keywords="Sport,\nBau",
        description="",
        **dates,
    )
    dossier = gever.content.titled("Turn halle")
    assert dossier.parent.title == "Hochbau"
    assert dossier.fields == {
        "creator": "fibery.sync",
        "responsible": "fibery.sync",
        "start": "2026-02-01",
        "end": "2026-12-31",
        "keywords": ["Bau", "Sport"],
    }


@pytest.mark.parametrize(
    ("responsible", "actor"),
    [
        *[
            (name, "u1047")
            for name in ("u1047", "|u1047|", "Chloe.Favre", "chloe.favre@example.org", "chloé favre")
        ],
        ("Team: 1", "team:1"),
    ],
)
def test_create_task(act, gever, responsible, actor):
    details = {"task_type": "For Approval", "deadline": "31.12.2026", "is_private": "YES"}
    act("create_task", parent=ROAD, title="Prüfen", responsible=responsible, **details)
    assert gever.content.titled("Prüfen").fields == {
        "creator": "fibery.sync",
        "issuer": "fibery.sync",
        "responsible": actor,
        "responsible_client": "fd",
        "task_type": "approval",
        "deadline": "2026-12-31",
        "is_private": True,
    }


@pytest.mark.parametrize(
    ("filename", "stored", "content_type"),
    [("", "Notiz 1_2.txt", "text/plain"), ("../notiz.MD", ".._notiz.MD", "text/markdown")],
)
def test_create_document(act, gever, filename, stored, content_type):
    act("create_document", parent=ROAD, title="Notiz 1/2", text=TEXT, filename=filename)
    file = gever.content.titled("Notiz 1/2").file
    assert (file.name, file.content_type, file.data) == (stored, content_type, TEXT.encode())


def test_a_task_goes_through_its_workflow(act, gever):
    task = gever.content.titled("Budget prüfen")
    act("run_transition", target=task.uid, transition="Reassign", responsible="Beat Müller")
    act(
        "run_transition",
        target=task.uid,
        transition="task-transition-modify-deadline",
        new_deadline="2.1.2027",
    )
    act("run_transition", target=task.uid, transition="accept", comment=TEXT)
    act("run_transition", target=task.uid, transition="in progress resolved")
    assert (task.fields["responsible"], task.fields["deadline"]) == ("beat.mueller", "2027-01-02")
    assert (task.state, task.comments) == ("task-state-resolved", [TEXT])


@pytest.mark.parametrize(("given", "token"), [("zur genehmigung", "approval"), ("Visa", "visa")])
def test_a_task_type_may_be_the_sites_own_or_in_its_words(act, gever, given, token):
    act("create_task", parent=ROAD, title="Prüfen", responsible="u1047", task_type=given)
    assert gever.content.titled("Prüfen").fields["task_type"] == token


def test_a_journal_category_may_be_the_sites_own(act, gever):
    act("add_journal_entry", target=ROAD, comment="x", category="Augenschein")
    assert gever.content.titled(ROAD).journal == [{"category": "site-visit", "comment": "x"}]


def test_add_journal_entry(act, gever, url):
    act("add_journal_entry", target=ROAD, comment=TEXT, category="phone call", related_documents="Baustart")
    related = [f"{url}/fd{gever.content.titled('Baustart').path}"]
    assert gever.content.titled(ROAD).journal == [
        {"category": "phone-call", "comment": TEXT, "related_documents": related}
    ]


@pytest.mark.parametrize(
    ("action", "args", "cause"),
    [
        (
            "create_dossier",
            {"parent": "Hochbau", "title": "x", "start": "2.1.2026", "end": "1.1.2026"},
            "before",
        ),
        ("create_task", {"parent": ROAD, "title": "x", "responsible": "Anna"}, "No user"),
        (
            "create_task",
            {"parent": ROAD, "title": "x", "responsible": "u1047", "task_type": "x"},
            "(Zum Visum)",
        ),
        ("create_document", {"parent": ROAD, "title": "x", "text": "x", "filename": "x.pdf"}, "text file"),
        ("run_transition", {"target": "Budget prüfen", "transition": "../x"}, "open-in-progress (Accept)"),
        ("run_transition", {"target": "Budget prüfen", "transition": "reassign"}, "New responsible"),
        (
            "run_transition",
            {"target": ROAD, "transition": "resolve", "new_deadline": "1.1.2027"},
            "only with",
        ),
        ("run_transition", {"target": "Anwohner informieren", "transition": "accept"}, "no transition"),
        ("add_journal_entry", {"target": ROAD, "comment": "x", "related_documents": "Baustart, y"}, '"y"'),
    ],
)
def test_a_wrong_argument_is_refused_before_any_write(act, gever, action, args, cause):
    error = refusal(act, action, **args)
    assert (error.status in (400, 404), cause in error.message) == (True, True)
    assert not writes(gever)


@pytest.mark.parametrize(
    ("action", "args", "words"),
    [
        ("run_transition", {"target": SCHOOL, "transition": "resolve"}, "not all task are closed"),
        (
            "create_task",
            {"parent": ROAD, "title": "x", "responsible": "inbox:xy"},
            "responsible: The value is not allowed",
        ),
    ],
)
def test_gevers_refusals_reach_the_user(act, action, args, words):
    error = refusal(act, action, **args)
    assert (error.status, words in error.message) == (400, True)


@pytest.mark.parametrize(
    ("answer", "status", "words"),
    [
        (
            as_json({"type": "BadRequest", "message": "x", "translated_message": "Gesperrt"}, 400),
            400,
            "Gesperrt",
        ),
        (as_json(errors.nested(400, "AlreadyBeingResolved").body, 400), 400, "AlreadyBeingResolved"),
        (as_json(errors.oauth(400, "invalid_request", "No header").body, 400), 400, "No header"),
        (as_json(None, 400), 502, "HTTP 400"),
        (Response("", 403), 400, "does not allow"),
        (Response("<html>Sign in</html>"), 502, "HTML page"),
        (Response("<html>Gateway</html>", 504), 502, "may have happened"),
    ],
)
def test_every_form_of_error_is_read_and_no_write_repeated(act, gever, answer, status, words):
    gever.intercept = lambda label, body: answer if label == "POST @responses" else None
    error = refusal(act, "comment", target=ROAD, text="x")
    assert (error.status, words in error.message, error.try_later) == (status, True, False)
    assert writes(gever) == ["POST @responses"]


def test_a_write_refused_for_an_old_token_happens_once(act, gever):
    once(gever, b'"text"', gever.logins.expire_tokens)
    act("comment", target=ROAD, text="x")
    assert (gever.content.titled(ROAD).comments, len(gever.logins.issued)) == (["x"], 2)
