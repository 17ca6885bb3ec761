"""Actions check what GEVER's own forms check and its API does not."""

import html

import pytest

from sandbox.gever import errors
from sandbox.gever.api import as_json
from sandbox.gever.content import DOCUMENT, DOSSIER, FOLDER, PRIVATE_DOSSIER
from tests.commonmark import plain_text
from tests.gever.helpers import ROAD, SCHOOL, refusal, row, writes

COSTS = "Kostenschätzung erstellen"
TEXT = "Bitte an Eva <eva@example.org>\nBetrag <CHF 500 &amp; <b>Spesen</b>"


@pytest.fixture
def units(gever):
    gever.directory.units_of |= {"u1047": ["sw"], "beat.mueller": ["fd", "sw"]}
    gever.directory.add_user("u10470", "Ulla", "Zehn")
    gever.directory.add_team("Netzbau", "fd_bau", "sw")


def test_a_task_gets_the_org_unit_of_its_responsible(act, gever, units):
    for number, (responsible, org_unit, expected) in enumerate(
        [
            ("u1047", "", ("u1047", "sw")),
            ("beat.mueller", "SW", ("beat.mueller", "sw")),
            ("beat.mueller", "stadtverwaltung", ("beat.mueller", "fd")),
            ("inbox:sw", "", ("inbox:sw", "sw")),
            ("team:netzbau", "", ("team:2", "sw")),
            ("team:|2|", "sw", ("team:2", "sw")),
        ]
    ):
        act("create_task", parent=ROAD, title=f"Nr. {number}", responsible=responsible, org_unit=org_unit)
        fields = gever.content.titled(f"Nr. {number}").fields
        assert (fields["responsible"], fields["responsible_client"]) == expected
    act("run_transition", target=COSTS, transition="reassign", responsible="u1047")
    assert gever.content.titled(COSTS).fields["responsible_client"] == "sw"


def test_a_doubtful_org_unit_is_refused_with_the_choices(act, gever, units):
    for responsible, org_unit, words in [
        ("beat.mueller", "", "several org units. Give one of these as Org unit: fd (Stadtverwaltung), sw ("),
        ("u1047", "fd", "not an org unit of u1047. Give one of these as Org unit: sw (Stadtwerke)."),
        ("team:2", "fd", "sw (Stadtwerke)"),
        ("inbox:sw", "fd", "not an org unit of inbox:sw"),
        ("dario.rossi", "fd", "inactive"),
        ("team:9", "", "team:2 (Netzbau)"),
    ]:
        who = {"responsible": responsible, "org_unit": org_unit}
        assert words in refusal(act, "create_task", parent=ROAD, title="x", **who).message
        assert words in refusal(act, "run_transition", target=COSTS, transition="reassign", **who).message
    assert not writes(gever)


def test_an_inactive_user_gets_no_dossier_and_issues_no_task(act, gever):
    dossier = refusal(act, "create_dossier", parent="Hochbau", title="x", responsible="Dario Rossi")
    task = refusal(act, "create_task", parent=ROAD, title="x", responsible="u1047", issuer="dario.rossi")
    assert dossier.message == task.message
    assert ("dario.rossi is inactive" in task.message, writes(gever)) == (True, [])


@pytest.mark.parametrize("version", [(2025, 1), (2025, 2), (2025, 10)])
def test_a_tasks_text_shows_as_typed(act, synced, gever, version):
    gever.content.version = version
    act("create_task", parent=ROAD, title="Senden", responsible="u1047", text=TEXT)
    as_html = "<p>" + html.escape(TEXT).replace("\n", "<br>") + "</p>"
    assert gever.content.titled("Senden").fields["text"] == (TEXT if version == (2025, 1) else as_html)
    assert plain_text(row(synced("task"), "task", "Senden")["text"]) == TEXT


def test_a_time_gives_the_swiss_day_and_a_list_its_items(act, gever):
    given = {"start": "2026-12-30T23:00:00.000Z", "keywords": "Finanzen; Budget"}
    act("create_dossier", parent="Fu\u0308hrung", title="Neu", **given)
    fields = gever.content.titled("Neu").fields
    assert (fields["start"], fields["keywords"]) == ("2026-12-31", ["Budget", "Finanzen"])


def test_titles_with_words_that_solr_splits(act, gever, route):
    content = gever.content
    folder = content.create(content.titled("Führung"), FOLDER, "Verträge und Vereinbarungen")
    for title in ("Baugesuch 2026-014 Müller", "IT-Strategie OR NOT", "Müller Baugesuch 2026-014"):
        act("create_dossier", parent="1.3. Verträge und Vereinbarungen", title=title)
        act("comment", target=title, text=title)
    assert [node.comments for node in folder.children] == [[node.title] for node in folder.children]


@pytest.mark.parametrize(
    ("target", "there", "back"),
    [("Architekturwettbewerb", "resolve", "reactivate"), ("Bühne reservieren", "complete", "open")],
)
def test_the_comment_of_a_dossiers_or_to_dos_transition_is_kept(act, gever, target, there, back):
    node = gever.content.titled(target)
    act("run_transition", target=target, transition=there, comment="Fertig")
    assert not node.state.endswith("active")
    act("run_transition", target=target, transition=back, comment="Doch nicht")
    assert (node.state.endswith("active"), node.comments) == (True, ["Fertig", "Doch nicht"])


def test_the_comment_of_a_refused_transition_is_taken_back(act, gever):
    resolve = {"target": SCHOOL, "transition": "resolve", "comment": "Fertig"}
    assert refusal(act, "run_transition", **resolve).message.endswith("not all task are closed.")
    assert not gever.content.titled(SCHOOL).comments
    gever.intercept = lambda label, body: as_json(errors.not_found().body, 404) if "DELETE" in label else None
    assert "The comment was added" in refusal(act, "run_transition", **resolve).message


def test_a_comment_that_fails_after_the_transition_says_so(act, gever):
    gever.intercept = lambda label, body: as_json(None, 503) if label == "POST @responses" else None
    error = refusal(act, "run_transition", target="Jahresbericht", transition="reactivate", comment="x")
    assert ("The transition was run" in error.message, error.try_later) == (True, False)


def test_delegate(act, gever, units):
    task = gever.content.titled(COSTS)
    task.fields["text"] = "<p>Eva &lt;eva@example.org&gt;</p>"
    act("run_transition", target=task.uid, transition="delegate", responsible="u1047")
    given = {"responsible": "team:1", "new_deadline": "2.1.2027", "comment": "a < b"}
    act("run_transition", target=task.uid, transition="delegate", **given)
    columns = ("responsible", "responsible_client", "deadline", "text")
    assert [[node.fields[name] for name in columns] for node in task.children[-2:]] == [
        ["u1047", "sw", task.fields["deadline"], task.fields["text"]],
        ["team:1", "fd", "2027-01-02", "<p>a &lt; b</p>"],
    ]


def test_a_forwarding_is_reassigned_after_a_refusal_and_assigned_to_a_dossier(act, gever):
    node = gever.content.titled("Anfrage Spielplatz")
    node.state = "forwarding-state-refused"
    assert "New responsible" in refusal(act, "run_transition", target=node.uid, transition="reassign").message
    act("run_transition", target=node.uid, transition="reassign-refused", responsible="inbox:sw")
    act("run_transition", target=node.uid, transition="assign-to-dossier", dossier=ROAD, comment="Bitte")
    successor = gever.content.titled(ROAD).children[-1]
    assert (successor.title, successor.fields["responsible"], node.comments) == (
        node.title,
        "inbox:sw",
        ["Bitte"],
    )


def test_each_transitions_needs_are_checked_first(act, gever):
    for target, transition, more, words in [
        ("Anfrage Spielplatz", "assign-to-dossier", {}, "Dossier is required"),
        ("Anfrage Spielplatz", "assign-to-dossier", {"dossier": "Jahresbericht"}, "is resolved"),
        ("Anfrage Spielplatz", "accept", {}, "must be done in GEVER"),
        (COSTS, "delegate", {}, "New responsible is required"),
        (COSTS, "resolve", {"org_unit": "fd"}, "Org unit goes only with"),
        (COSTS, "resolve", {"dossier": ROAD}, "Dossier goes only with"),
        ("Raumprogramm", "sign", {}, "must be done in GEVER"),
        ("Raumprogramm", "finalize", {"comment": "x"}, "keeps no comment"),
    ]:
        assert words in refusal(act, "run_transition", target=target, transition=transition, **more).message
    assert not writes(gever)


def test_a_refusal_names_its_cause(act, gever):
    content = gever.content
    content.create(None, PRIVATE_DOSSIER, "Notizen")
    content.titled("Anwohner informieren").parent.state = "dossier-state-inactive"
    resolved, task = 'the dossier "Jahresbericht" is resolved', {"title": "x", "responsible": "u1047"}
    for action, args, words in [
        ("create_dossier", {"parent": "Bau und Verkehr", "title": "x"}, "has subfolders"),
        ("create_dossier", {"parent": "Architekturwettbewerb", "title": "x"}, "last of the 2 levels"),
        ("create_dossier", {"parent": "Jahresbericht", "title": "x"}, resolved),
        ("create_task", {"parent": "Jahresbericht", **task}, resolved),
        ("create_task", {"parent": "Notizen", **task}, "private dossier"),
        ("create_document", {"parent": "Jahresbericht", "title": "x", "text": "x"}, resolved),
        ("add_journal_entry", {"target": "Bericht des Stadtrats", "comment": "x"}, resolved),
        ("comment", {"target": "Anwohner informieren", "text": "x"}, f'"{ROAD}" is inactive'),
        ("run_transition", {"target": "Anwohner informieren", "transition": "x"}, f'"{ROAD}" is inactive'),
    ]:
        error = refusal(act, action, **args)
        assert (error.status, words in error.message, "administrator" in error.message) == (400, True, False)


def test_a_private_dossier_gets_a_private_subdossier(act, gever):
    gever.content.create(None, PRIVATE_DOSSIER, "Notizen")
    act("create_dossier", parent="Notizen", title="Ideen")
    assert gever.content.titled("Ideen").type == PRIVATE_DOSSIER


def test_a_journal_entry_takes_only_documents_of_its_main_dossier(act, gever):
    content = gever.content
    content.create(content.create(content.titled("Hochbau"), DOSSIER, "Nachbar"), DOCUMENT, "Fremd")
    for target in (SCHOOL, "Jurybericht", "Stadtfest"):
        error = refusal(act, "add_journal_entry", target=target, comment="x", related_documents="Fremd")
        assert (error.status, "another dossier" in error.message) == (400, True)
    assert not writes(gever)
    content.titled(SCHOOL).hidden = True
    act("add_journal_entry", target="Architekturwettbewerb", comment="x", related_documents="Raumprogramm")
    act("add_journal_entry", target="Stadtfest", comment="x", related_documents="Festprogramm")
    assert writes(gever) == ["POST @journal"] * 2


def test_a_webaction_can_be_given_its_own_unique_name(act, gever):
    act("update_webaction", webaction="geoportal", unique_name="geoportal")
    act("update_webaction", webaction="geoportal", unique_name="geoportal", order="7")
    assert (gever.webactions.by_id[0]["order"], writes(gever)) == (7, ["PATCH @webactions/0"])
