"""Against a real Plone with plone.restapi, which has the catalog route only."""

import base64
import uuid
from random import Random
from types import SimpleNamespace

import httpx
import pytest

from connectors.gever.client import kinds
from connectors.gever.client.queries import Query, for_catalog
from sandbox.gever.content import DOCUMENT, DOSSIER, FOLDER, MAIL, ROOT, TASK
from tests.commonmark import plain_text
from tests.gever.helpers import catch_up, names, refusal, row
from tests.servers import plone

pytestmark = [pytest.mark.real, pytest.mark.xdist_group("plone")]

DATA = Random(1).randbytes(300_000)


class Site:
    """Changes the site as its administrator. Objects are the JSON that Plone gives for them."""

    def __init__(self, url, http):
        self.url, self.http = url, http
        self.root = self.create({"@id": url}, ROOT, "Ordnungssystem")

    def call(self, method, url, **body):
        response = self.http.request(method, url, json=body or None).raise_for_status()
        return response.json() if response.content else None

    def create(self, parent, type, title, **fields):
        return self.call("POST", parent["@id"], **{"@type": type}, title=title, **fields)

    def child(self, parent):
        (item,) = self.call("GET", parent["@id"])["items"]
        return self.call("GET", item["@id"])


def file(name, content_type, data):
    return {
        "filename": name,
        "content-type": content_type,
        "encoding": "base64",
        "data": base64.b64encode(data).decode(),
    }


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    options = {"auth": plone.ADMIN, "headers": {"Accept": "application/json"}, "timeout": 120}
    with (
        plone.running(tmp_path_factory.mktemp("plone") / "home") as url,
        httpx.Client(trust_env=False, **options) as http,
    ):
        yield Site(url, http)


@pytest.fixture
def folder(site):
    """A repository folder for one test."""
    folder = site.create(site.root, FOLDER, "Bau", id=f"f-{uuid.uuid4().hex}", title_fr="Construction")
    yield folder
    site.call("DELETE", folder["@id"])


def credentials(site, user=plone.USER):
    return {"url": site.url, "username": user[0], "password": user[1]}


@pytest.fixture
def account(fibery, site):
    return fibery.connect("gever_password", credentials(site))


def test_a_reader_is_offered_the_installed_types_even_while_they_are_empty(fibery, site):
    name, password = reader = ("reader", "reader-password")
    user = {"username": name, "password": password, "email": "reader@example.org", "roles": ["Reader"]}
    site.call("POST", site.url + "/@users", **user)
    account = fibery.connect("gever_password", credentials(site, reader))
    offered = {entry["id"] for entry in fibery.config(account)["types"]}
    assert offered == {"gever_repository_folder", "gever_dossier", "gever_document", "gever_task"}


def test_sign_in(fibery, site, account):
    assert account["name"] == "sync.user at " + site.url.removeprefix("http://")
    fibery.connect("gever_password", credentials(site, plone.ADMIN))
    for wrong in ({"password": "wrong"}, {"username": "nobody"}, {"url": site.root["@id"]}):
        assert refusal(fibery.connect, "gever_password", credentials(site) | wrong).status == 401


def test_the_smallest_repository(fibery, site, account, folder):
    dossier = site.create(folder, DOSSIER, "Schulweg")
    site.create(dossier, DOCUMENT, "Plan")
    sync = fibery.create_sync(account)
    sync.run()
    tree = {each["name"]: each["parent"] for each in sync.mirror["gever_repository_folder"].values()}
    assert tree == {"Ordnungssystem": None, "Bau": f"|{site.root['UID']}|"}
    assert row(sync, "dossier", "Schulweg")["folder"] == f"|{folder['UID']}|"
    assert row(sync, "document", "Plan")["dossier"] == f"|{dossier['UID']}|"
    assert sync.mirror["gever_task"] == {}


def test_edits_a_move_and_a_deletion_arrive_with_the_next_delta(fibery, site, account, folder, small_pages):
    roads, schools = (site.create(folder, FOLDER, title) for title in ("Strassen", "Schulen"))
    dossier = site.create(roads, DOSSIER, "Schulweg", responsible="anna.keller")
    task = site.create(dossier, TASK, "Prüfen", text="Bis *morgen*")
    site.create(task, TASK, "Nachfragen")
    documents = [site.create(task, DOCUMENT, f"Plan {number}") for number in range(7)]
    sync = fibery.create_sync(account)
    sync.run()
    assert {each["dossier"] for each in sync.mirror["gever_document"].values()} == {f"|{dossier['UID']}|"}
    assert len(names(sync, "document")) == 7
    assert row(sync, "task", "Nachfragen")["parent"] == f"|{task['UID']}|"
    dossier_row = row(sync, "dossier", "Schulweg")
    assert (dossier_row["responsibleName"], dossier_row["creatorName"]) == ("anna.keller", "admin")
    assert plain_text(row(sync, "task", "Prüfen")["text"]) == "Bis *morgen*"
    assert sync.run().row_count == 0

    site.call("PATCH", documents[0]["@id"], title="Übersicht")
    assert [each["name"] for each in catch_up(sync).sent["gever_document"]] == ["Übersicht"]

    site.call("DELETE", documents[1]["@id"])
    site.create(dossier, DOCUMENT, "Neu")
    assert catch_up(sync).removed["gever_document"] == [f"|{documents[1]['UID']}|"]

    site.call("POST", schools["@id"] + "/@move", source=dossier["@id"])
    catch_up(sync)
    assert row(sync, "dossier", "Schulweg")["folder"] == f"|{schools['UID']}|"
    assert row(sync, "document", "Plan 2")["url"].startswith(schools["@id"])
    assert not sync.dangling_links()


def test_a_delta_long_after_the_changes_is_cheap_and_sees_a_deletion(
    fibery, site, account, folder, clock, monkeypatch
):
    """With the service's clock ahead, nothing counts as recent: only the catalog's counts can tell."""
    dossier = site.create(folder, DOSSIER, "Alt")
    documents = [site.create(dossier, DOCUMENT, title) for title in ("Eins", "Zwei")]
    sync = fibery.create_sync(account, ["gever_dossier", "gever_document"])
    sync.run()
    clock.advance(3600)
    sync.run()
    with monkeypatch.context() as patch:
        patch.delattr("connectors.gever.walks.content.Listed")  # No listing or sweep can end without it.
        assert sync.run().row_count == 0
    site.call("DELETE", documents[0]["@id"])
    assert sync.run().removed["gever_document"] == [f"|{documents[0]['UID']}|"]


def test_the_catalog_gives_the_range_of_uids_that_a_page_of_solr_is_compared_with(site, folder):
    dossier = site.create(folder, DOSSIER, "Akten")
    uids = sorted(site.create(dossier, DOCUMENT, f"Akte {number}")["UID"] for number in range(5))
    known = SimpleNamespace(root=site.url, is_gever=False, stands_in_for_solr=True)
    for after, expected in (("", uids[:4]), (uids[0], uids[1:4])):
        params = for_catalog(Query([kinds.DOCUMENT], until_uid=uids[3]), known, ["UID"], after, 10)
        assert [
            hit["UID"] for hit in site.http.get(site.url + "/@search", params=params).json()["items"]
        ] == expected


def test_a_file_comes_back_byte_for_byte(fibery, site, account, folder):
    dossier = site.create(folder, DOSSIER, "Akten")
    site.create(dossier, DOCUMENT, "Plan", file=file("Übersicht.pdf", "application/pdf", DATA))
    site.create(dossier, MAIL, "Mail", message=file("Mail.eml", "message/rfc822", b"Subject: x\r\n\r\ny"))
    site.create(dossier, DOCUMENT, "Papier")
    sync = fibery.create_sync(account, ["gever_document"])
    sync.run()
    answer = sync.download(row(sync, "document", "Plan")["file"])
    assert (answer.content, answer.headers["Content-Type"]) == (DATA, "application/pdf")
    assert "%C3%9Cbersicht.pdf" in answer.headers["Content-Disposition"]
    assert sync.download(row(sync, "document", "Mail")["file"]).content == b"Subject: x\r\n\r\ny"
    assert row(sync, "document", "Papier")["file"] is None


def test_filters_and_language(fibery, site, folder):
    inside, outside = (site.create(folder, FOLDER, title, title_fr=f"{title} (fr)") for title in ("A", "B"))
    dossier = site.create(inside, DOSSIER, "Drinnen")
    site.create(dossier, DOCUMENT, "Plan")
    site.create(outside, DOSSIER, "Draussen")
    account = fibery.connect("gever_password", credentials(site) | {"language": "fr"})
    assert {"title": "A (fr)", "value": inside["UID"]} in fibery.datalist(account, "gever_folders")
    sync = fibery.create_sync(
        account, None, {"gever_folders": [inside["UID"]], "gever_created_since": "2020-01-01"}
    )
    sync.run()
    assert (names(sync, "dossier"), names(sync, "document")) == ({"Drinnen"}, {"Plan"})
    site.call("POST", outside["@id"] + "/@move", source=dossier["@id"])
    catch_up(sync)
    assert not names(sync, "dossier") | names(sync, "document")


def test_actions(act, site, folder):
    text = ' "Zitat" && <b>\nzweite Zeile ☃ '
    act("create_dossier", parent=folder["@id"], title="Neubau Süd", description="Turnhalle")
    dossier = site.child(folder)
    assert (dossier["@type"], dossier["title"], dossier["responsible"]) == (
        DOSSIER,
        "Neubau Süd",
        "sync.user",
    )

    act(
        "create_task",
        parent="neubau süd",
        title="Prüfen",
        responsible="anna",
        deadline="31.12.2026",
        text=text,
    )
    task = site.child(dossier)
    assert (task["responsible"], task["issuer"], task["deadline"]) == ("anna", "sync.user", "2026-12-31")
    assert (task["text"].strip(), task["task_type"]) == (text.strip(), "direct-execution")

    act("create_document", parent=f"|{task['UID']}|", title="Notiz", text=text)
    stored = site.child(task)["file"]
    assert (stored["filename"], site.http.get(stored["download"]).content) == ("Notiz.txt", text.encode())

    act("run_transition", target=dossier["@id"].removeprefix(site.url), transition="Publish", comment="Gut")
    last = site.call("GET", dossier["@id"] + "/@workflow")["history"][-1]
    assert (last["review_state"], last["comments"]) == ("published", "Gut")

    unknown = {"parent": dossier["UID"], "title": "x", "responsible": "anna", "task_type": "x"}
    assert "approval" in refusal(act, "create_task", **unknown).message
    assert "retract" in refusal(act, "run_transition", target=dossier["UID"], transition="publish").message
    assert "no such feature" in refusal(act, "comment", target=dossier["UID"], text="x").message
    assert "no such feature" in refusal(act, "add_journal_entry", target=dossier["UID"], comment="x").message
