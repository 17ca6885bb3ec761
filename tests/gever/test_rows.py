import itertools
import json

import pytest
from starlette.responses import RedirectResponse, Response, StreamingResponse

from sandbox.gever.api import as_json
from sandbox.gever.content import DOCUMENT, File
from tests.gever.helpers import ROAD, SCHOOL, names, refusal, row


def test_relations(synced, route):
    sync = synced()
    folder, school = row(sync, "repository_folder", "2.1. Hochbau"), row(sync, "dossier", SCHOOL)
    branch, root = (row(sync, "repository_folder", name) for name in ("2. Bau und Verkehr", "Ordnungssystem"))
    assert (folder["parent"], branch["parent"], root["parent"]) == (branch["id"], root["id"], None)
    assert (school["folder"], school["parent"], school["state"]) == (folder["id"], None, "Active")
    contest = row(sync, "dossier", "Architekturwettbewerb")
    assert (contest["folder"], contest["parent"]) == (folder["id"], school["id"])
    assert (contest["responsible"], contest["responsibleUser"]) == ("|u1047|", "chloe.favre@example.org")
    assert row(sync, "document", "Jurybericht")["dossier"] == contest["id"]
    assert row(sync, "document", "Kostenübersicht")["dossier"] == school["id"]
    assert row(sync, "document", "Leserbrief")["dossier"] is None
    assert row(sync, "document", "Festprogramm")["workspace"] == row(sync, "workspace", "Stadtfest")["id"]
    subtask = row(sync, "task", "Offerten einholen")
    assert subtask["parent"] == row(sync, "task", "Kostenschätzung erstellen")["id"]
    assert (subtask["dossier"], subtask["responsible"]) == (school["id"], None)
    assert row(sync, "group", "Bauverwaltung")["members"] == ["|beat.mueller|", "|u1047|"]


def test_fields(synced, gever, url):
    sync = synced()
    node, task = gever.content.titled("Offerten einholen"), row(sync, "task", "Offerten einholen")
    assert (task["responsibleName"], task["issuer"]) == (
        "Projektteam Schulhaus (Stadtverwaltung)",
        "|anna.keller|",
    )
    assert (task["deadline"], task["url"]) == (node.fields["deadline"], f"{url}/fd{node.path}")
    forwarding = row(sync, "task", "Anfrage Spielplatz")
    assert (forwarding["kind"], forwarding["state"]) == ("Forwarding", "Open")
    mail = row(sync, "document", "Baustart")
    assert (mail["kind"], mail["state"], mail["filename"]) == ("Mail", "Active", "Baustart.eml")
    assert row(sync, "todo", "Datum festlegen")["state"] == "Completed"


@pytest.mark.parametrize(("local", "utc"), [("01-15T17:45", "01-15T16:45"), ("07-15T17:45", "07-15T15:45")])
def test_a_webactions_times_are_swiss(synced, gever, local, utc):
    gever.webactions.by_id[0]["created"] = f"2026-{local}:00"
    webaction = synced("webaction", "user").mirror["gever_webaction"]["|0|"]
    assert (webaction["created"], webaction["owner"]) == (f"2026-{utc}:00.000Z", "|fibery.sync|")
    assert (webaction["enabled"], webaction["display"]) == (True, "Title buttons")


def test_a_customers_own_dossier_type_is_a_dossier(synced, gever):
    dossier = gever.content.create(
        gever.content.titled("Hochbau"), "town.building.permitdossier", "Baugesuch"
    )
    gever.content.create(dossier, DOCUMENT, "Plan")
    sync = synced("dossier", "document")
    assert row(sync, "document", "Plan")["dossier"] == row(sync, "dossier", "Baugesuch")["id"]


@pytest.mark.parametrize("status", [400, 404])
def test_the_catalog_steps_in_where_solr_does_not_answer(synced, gever, status):
    gever.intercept = lambda label, body: as_json(None, status) if "solr" in label else None
    assert "Jurybericht" in names(synced("document"), "document")


def rewriting(gever, change):
    """Alter the items of every listing."""
    answer = gever.api.answer

    def rewritten(request, raw):
        response = answer(request, raw)
        if not request.url.path.endswith("search"):
            return response
        body = json.loads(response.body)
        return as_json(body | {"items": change(body["items"])})

    gever.api.answer = rewritten


@pytest.mark.parametrize("change", [lambda items: items[::-1], lambda items: []], ids=["unordered", "empty"])
def test_a_listing_in_doubt_fails(fibery, account, gever, change):
    rewriting(gever, change)
    assert refusal(fibery.create_sync(account, ["gever_document"]).run).status == 502


def test_a_query_string_in_an_objects_address_is_ignored(synced, gever):
    rewriting(gever, lambda items: [item | {"@id": f"{item.get('@id')}?b_size=1"} for item in items])
    sync = synced("dossier", "document")
    assert row(sync, "document", "Raumprogramm")["dossier"] == row(sync, "dossier", SCHOOL)["id"]


def test_a_tree_too_large_to_remember_gives_the_same_rows(synced, small_pages, monkeypatch):
    sync = synced()
    monkeypatch.setattr("connectors.gever.walks.tree.MAX_REMEMBERED", 2)
    assert sync.fresh_mirror() == sync.mirror


@pytest.fixture
def crowd(gever, monkeypatch):
    monkeypatch.setattr("connectors.gever.client.directory.PAGE_SIZE", 10)
    for number in range(30):
        gever.directory.add_user(f"a{number:02}", "Alex", f"Nummer {number}")


def leave_after_the_first_page(gever, leavers):
    def intercept(label, body):
        if gever.requests.count("GET @ogds-user-listing") == 2:
            for number in range(leavers):
                gever.directory.users.pop(f"a{number:02}", None)

    gever.intercept = intercept


@pytest.mark.parametrize("leavers", [2, 8])
def test_users_that_shift_between_pages_are_not_lost(fibery, account, gever, crowd, leavers):
    """A small shift is covered by the overlap. A larger one fails the page, and Fibery asks again."""
    leave_after_the_first_page(gever, leavers)
    sync = fibery.create_sync(account, ["gever_user"])
    sync.run()
    assert sync.mirror["gever_user"].keys() >= {f"|{userid}|" for userid in gever.directory.users}


def test_a_file_comes_with_its_name_and_type_even_after_a_move(synced, gever, route):
    node, data = gever.content.titled("Raumprogramm"), bytes(range(256)) * 4000
    node.file = File("Übersicht.pdf", "application/pdf", data)
    sync = synced("document")
    assert not node.journal
    gever.content.move(node, gever.content.titled(ROAD))
    gever.logins.expire_tokens()
    answer = sync.download(row(sync, "document", "Raumprogramm")["file"])
    assert (answer.content, answer.headers["Content-Type"]) == (data, "application/pdf")
    assert "%C3%9Cbersicht.pdf" in answer.headers["Content-Disposition"]
    assert len(node.journal) == 1


@pytest.mark.wire
def test_a_file_is_passed_on_before_its_end_is_read(synced, gever):
    sync, chunks = synced("document"), itertools.repeat(b"x" * 2**16, 2**11)
    gever.intercept = lambda label, body: StreamingResponse(chunks) if "download" in label else None
    answer = sync.download(row(sync, "document", "Raumprogramm")["file"], first_bytes=2**18)
    assert answer.content.startswith(b"x" * 2**18)
    # Of 128 MiB, the sockets' buffers may have taken a few.
    assert sum(1 for _ in chunks) > 2**10


def test_a_files_link_changes_only_with_its_content(synced, gever):
    sync, node = synced("document"), gever.content.titled("Raumprogramm")
    link = row(sync, "document", "Raumprogramm")["file"]
    gever.content.edit(node, description="Neu")
    sync.run()
    assert row(sync, "document", "Raumprogramm")["file"] == link
    gever.content.edit(node, file=File("Raumprogramm.txt", "text/plain", b"Zweite Fassung"))
    sync.run()
    assert row(sync, "document", "Raumprogramm")["file"] != link


def test_paper_has_no_link_and_files_can_be_left_out(synced, route):
    paper = row(sync := synced("document"), "document", "Grundbuchplan auf Papier")
    assert paper["file"] is None
    assert "paper" in refusal(sync.download, f"app://resource?uid={paper['uid']}").message
    assert row(synced("document", no_files=True), "document", "Raumprogramm")["file"] is None


@pytest.mark.parametrize("uid", ["", "0" * 32, "*", "../@config"])
def test_a_link_to_no_document_is_not_found(synced, uid):
    assert refusal(synced("document").download, f"app://resource?uid={uid}").status == 404


@pytest.mark.parametrize(
    ("answer", "status", "cause"),
    [
        (RedirectResponse("/fd/login", 302), 502, "redirect"),
        (Response("<html>Sign in</html>", media_type="text/html"), 502, "HTML page"),
        (as_json({"type": "BadRequest", "message": "A virus was found"}, 400), 400, "virus"),
        (as_json({"type": "Forbidden"}, 403), 400, "does not allow"),
    ],
)
def test_what_is_not_the_file_is_an_error(synced, gever, answer, status, cause):
    sync = synced("document")
    gever.intercept = lambda label, body: answer if "download" in label else None
    error = refusal(sync.download, row(sync, "document", "Raumprogramm")["file"])
    assert (error.status, cause in error.message) == (status, True)
