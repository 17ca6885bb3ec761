from random import Random

import pytest

from connectors.gever.client.site import site_of
from sandbox.gever.api import as_json
from sandbox.gever.content import DOCUMENT, DOSSIER, FOLDER, TASK
from tests.gever.helpers import ROAD, SCHOOL, catch_up, names, once, refusal, row

LATER_PAGE = b"UID:{"
TREE = ("repository_folder", "dossier", "document", "task")


def test_a_deletion_is_not_hidden_by_an_addition(synced, gever, route):
    sync, content = synced("document"), gever.content
    content.delete(content.titled("Raumprogramm"))
    content.create(content.titled(ROAD), DOCUMENT, "Neu")
    assert catch_up(sync).row_count == 2


def test_a_deletion_is_not_hidden_by_an_addition_during_the_walk(synced, gever):
    sync, content = synced("document"), gever.content
    content.delete(content.titled("Raumprogramm"))
    once(gever, b"modified:[", lambda: content.create(content.titled(ROAD), DOCUMENT, "Neu"))
    assert catch_up(sync).row_count == 2


def test_an_addition_during_the_walk_causes_no_sweep(synced, gever, monkeypatch):
    sync, content = synced("document"), gever.content
    once(gever, b"modified:[", lambda: content.create(content.titled("Eingangskorb"), DOCUMENT, "Neu"))
    monkeypatch.delattr("connectors.gever.walks.content.pages_of_both")  # Sweeps and listings need it.
    sync.run()
    assert "Neu" in names(sync, "document")


def test_trash_and_restore(synced, gever, route):
    sync, node = synced("document"), gever.content.titled("Raumprogramm")
    gever.content.edit(node, trashed=True)
    assert catch_up(sync).removed["gever_document"] == [f"|{node.uid}|"]
    gever.content.edit(node, trashed=False)
    catch_up(sync)
    assert "Raumprogramm" in names(sync, "document")


@pytest.mark.parametrize("skew", [-300, 300])
def test_a_source_clock_that_is_off(fibery, account, gever, clock, route, skew):
    gever.api.skew = skew
    sync = fibery.create_sync(account, ["gever_document"])
    sync.run()
    for text in ("a", "b", "c"):
        gever.content.edit(gever.content.titled("Raumprogramm"), description=text)
        clock.advance(900)
        sync.run()
        assert row(sync, "document", "Raumprogramm")["description"] == text


CONTAINER_CHANGES = {
    "dossier moved": lambda c: c.move(c.titled(SCHOOL), c.titled("Strassen")),
    "dossier made a subdossier": lambda c: c.move(c.titled(SCHOOL), c.titled(ROAD)),
    "task moved": lambda c: c.move(c.titled("Kostenschätzung erstellen"), c.titled(ROAD)),
    "folder moved": lambda c: c.move(c.titled("Hochbau"), c.titled("Ordnungssystem")),
    "root renamed": lambda c: c.move(c.titled("Ordnungssystem"), None, "ablage"),
    "dossier renumbered": lambda c: c.edit(c.titled(SCHOOL), number=7),
    "folder renumbered": lambda c: c.edit(c.titled("Bau und Verkehr"), number=7),
}


@pytest.mark.parametrize("change", CONTAINER_CHANGES.values(), ids=CONTAINER_CHANGES)
def test_descendants_follow_their_container(synced, gever, route, change):
    gever.content.moves_touch_descendants = False
    sync = synced("dossier", "document")
    before = row(sync, "document", "Kostenübersicht")
    change(gever.content)
    catch_up(sync)
    assert row(sync, "document", "Kostenübersicht") != before


def test_a_retitled_dossier_is_one_row(synced, gever):
    sync = synced(*TREE)
    gever.content.edit(gever.content.titled(SCHOOL), title="Schulhaus")
    assert catch_up(sync).row_count == 1


def test_a_move_during_a_listing_loses_nothing_and_arrives_next_time(
    fibery, account, gever, small_pages, monkeypatch
):
    monkeypatch.setattr("connectors.gever.walks.content.PAGE_SIZE", 1000)
    gever.content.moves_touch_descendants = False
    moved = once(gever, LATER_PAGE, lambda: CONTAINER_CHANGES["folder moved"](gever.content))
    sync = fibery.create_sync(account, ["gever_dossier", "gever_document"])
    sync.run()
    assert moved
    assert len(names(sync, "document")) == 10
    catch_up(sync)


@pytest.mark.parametrize("age", [0, 3600])
def test_access_to_an_ancestor_comes_and_goes(synced, gever, clock, route, age):
    sync, content = synced(*TREE), gever.content
    middle = content.create(content.titled(ROAD), DOSSIER, "Vertraulich")
    content.create(middle, DOCUMENT, "Freigegeben")
    sync.run()
    clock.advance(age)
    sync.run()
    for hidden, dossier in ((True, ROAD), (False, "Vertraulich")):
        middle.hidden = hidden
        catch_up(sync)
        assert row(sync, "document", "Freigegeben")["dossier"] == row(sync, "dossier", dossier)["id"]


def test_access_to_a_document_comes_and_goes(synced, gever, route):
    sync, node = synced("document"), gever.content.titled("Raumprogramm")
    for node.hidden in (True, False):
        assert catch_up(sync).row_count == 1


def test_a_users_new_email_reaches_unmodified_rows(synced, gever, route):
    sync = synced("dossier", "user")
    gever.directory.users["beat.mueller"]["email"] = "beat@example.org"
    catch_up(sync)
    assert row(sync, "dossier", SCHOOL)["responsibleUser"] == "beat@example.org"
    del gever.directory.users["beat.mueller"]
    catch_up(sync)
    assert row(sync, "dossier", SCHOOL)["responsible"] is None


def test_a_change_of_users_reads_only_their_rows(synced, gever):
    sync, directory = synced("task", "user"), gever.directory
    anna = directory.users.pop("anna.keller")
    catch_up(sync)
    directory.users["anna.keller"] = anna
    directory.users["u1047"]["title"] = "Rochat Chloé"
    catch_up(sync)
    task = row(sync, "task", "Budget prüfen")
    assert (task["issuer"], task["responsibleName"]) == ("|anna.keller|", "Rochat Chloé")

    def searches_for_rows():
        bodies = []
        gever.intercept = lambda label, body: bodies.append(body)
        sync.run()
        return [body for body in bodies if b"deadline" in body and b"modified:[" not in body]

    directory.add_user("neu", "Nora", "Neu")
    assert [b"neu" in body for body in searches_for_rows()] == [True] * 3
    assert not searches_for_rows()


def test_switching_solr_on_brings_its_fields(synced, gever):
    gever.api.features["solr"] = False
    sync = synced("task")
    gever.api.features["solr"] = True
    catch_up(sync)
    assert row(sync, "task", "Budget prüfen")["deadline"]


def test_what_modified_hides_arrives_with_the_daily_walk(synced, gever, clock):
    sync = synced("document")
    gever.content.titled("Raumprogramm").fields["document_type_label"] = "Konzept"
    assert sync.run().row_count == 0
    clock.advance(86400)
    catch_up(sync)
    assert row(sync, "document", "Raumprogramm")["documentType"] == "Konzept"


@pytest.mark.parametrize("serves_anonymous", [False, True])
@pytest.mark.parametrize("kind_of_walk", ["delta", "daily"])
@pytest.mark.no_cover
def test_a_login_that_ends_at_any_request_removes_nothing(
    synced, gever, clock, small_pages, monkeypatch, serves_anonymous, kind_of_walk
):
    gever.api.serves_anonymous = serves_anonymous
    sync, node = synced("document"), gever.content.titled("Raumprogramm")
    for moment in range(1, 14):
        gever.content.edit(node, description=str(moment))
        clock.advance(86400 if kind_of_walk == "daily" else 1200)
        sync.fibery.config(sync.account)
        gever.requests.clear()
        gever.intercept = lambda *_, at=moment: (
            gever.logins.purge_tokens() if len(gever.requests) == at else None
        )
        assert sync.run().counts == {"gever_document": 1}
        assert row(sync, "document", "Raumprogramm")["description"] == str(moment)
        gever.intercept = lambda *_: None


def test_a_key_revoked_during_a_listing_fails_the_sync(synced, gever, clock, small_pages):
    gever.api.serves_anonymous = True
    sync = synced("document")
    clock.advance(86400)
    once(gever, LATER_PAGE, gever.revoke)
    assert refusal(sync.run).status == 401
    gever.restore()
    assert catch_up(sync).row_count == 0


def test_an_interrupted_listing_resumes(fibery, account, gever, small_pages, monkeypatch):
    pages = []

    def fail_the_third_page(label, body):
        if b"filename" in body:
            pages.append(body)
            return as_json({"type": "InternalError"}, 500) if len(pages) == 3 else None

    gever.intercept = fail_the_third_page
    sync = fibery.create_sync(account, ["gever_document"])
    sync.run()
    assert (len(pages), pages[2] == pages[3], len(names(sync, "document"))) == (5, True, 10)


def test_request_counts(fibery, account, gever, clock):
    sync = fibery.create_sync(account)

    def requests():
        clock.advance(1000)
        gever.requests.clear()
        sync.run()
        return len(gever.requests)

    first, unchanged = requests(), requests()
    gever.content.edit(gever.content.titled("Raumprogramm"), description="Neu")
    assert (first, unchanged, requests()) == (80, 38, 41)


@pytest.mark.slow
@pytest.mark.no_cover
def test_the_cost_of_a_delta_follows_the_change_not_the_site(fibery, account, gever, clock):
    content = gever.content
    gever.add_archive(20_000)
    sync = fibery.create_sync(account, ["gever_dossier", "gever_document"])

    def documents_and_requests():
        gever.requests.clear()
        sync.run(check=False)
        return len(sync.mirror["gever_document"]), len(gever.requests)

    seen = [documents_and_requests(), documents_and_requests()]
    clock.advance(1200)
    # The folder above 2,000 documents is modified by this, but they are not read again.
    content.create(content.create(content.titled("Serie 0"), DOSSIER, "Neu"), DOCUMENT, "Neu")
    seen.append(documents_and_requests())
    content.edit(content.titled("Akte 7"), trashed=True)
    seen.append(documents_and_requests())
    content.delete(content.titled("Akte 8"))
    seen.append(documents_and_requests())
    assert seen == [(20_010, 98), (20_010, 11), (20_011, 18), (20_010, 15), (20_009, 61)]


@pytest.mark.parametrize("type", [*TREE, "task_response", "proposal", "contact", "workspace", "todo"])
def test_a_delta_with_no_change_takes_at_most_eight_requests(synced, gever, route, type):
    gever.content.titled("Raumprogramm").fields |= {"checked_out": "u1047"}
    gever.content.titled("Jurybericht").fields |= {"approval_state": "approved-in-current-version"}
    assert synced(type, folders=[gever.content.titled("Ordnungssystem").uid]).run().row_count == 0
    assert len(gever.requests) <= 8


def test_before_2024_2_it_takes_no_more_under_every_filter(synced, gever, route):
    gever.content.version = (2023, 14)
    filter = {"dossier_states": ["Active"], "created_since": "2020-01-01"}
    synced("document", folders=[gever.content.titled("Ordnungssystem").uid], **filter).run()
    assert len(gever.requests) <= 8


@pytest.mark.parametrize("type", ["document", "group"])
def test_a_listing_carries_on_under_a_quota(fibery, account, gever, quota, limit, small_pages, type):
    gever.add_archive(20, per_dossier=5)
    for number in range(30):
        gever.directory.add_group(f"g{number}", f"Gruppe {number}", ["u1047"])
    sync = fibery.create_sync(account, [f"gever_{type}", "gever_user"])
    limit(15)
    sync.run()
    assert (len(names(sync, type)), quota.refused > 1) == ({"document": 30, "group": 32}[type], True)


@pytest.mark.parametrize("resumed", [False, True])
def test_what_version_1_0_0_stored_leads_to_a_listing(synced, gever, url, monkeypatch, resumed):
    sync = synced("dossier", "task")
    for title in ("Budget", "Budget prüfen"):
        gever.content.titled(title).title += " 2027"
    inputs = {"site": [f"{url}/fd", True], "users": {}}
    old = {"inputs": inputs, "since": 2**31, "census": 0, "recent": {}, "folders": {}}

    def with_old_state(walk):
        walk.checkpoints = walk.earlier_checkpoints = {"": old}
        walk.position = {"checkpoint": old, "folders": [], "after": "g"} if resumed else None
        return site_of(walk)

    monkeypatch.setattr("connectors.gever.walks.selection.site_of", with_old_state)
    assert sync.run().row_count == 2
    assert ("Budget 2027" in names(sync, "dossier"), len(names(sync, "task"))) == (True, 5)


def churn(gever, random):
    content = gever.content
    dossier = random.choice(content.of_type(DOSSIER))
    node = random.choice(content.of_type(DOSSIER, DOCUMENT, TASK))
    folder = random.choice(content.of_type(FOLDER))
    match random.randrange(9):
        case 0:
            content.edit(dossier, state=random.choice(["dossier-state-active", "dossier-state-resolved"]))
        case 1 if dossier not in node.family():
            content.move(node, dossier)
        case 2:
            content.edit(folder, number=random.randrange(3, 99))
        case 3:
            content.move(dossier, folder)
        case 4:
            content.edit(node, trashed=node.type == DOCUMENT and not node.trashed)
        case 5 if node.type == TASK:
            content.respond(node, "u1047", "Gesehen")
        case _:
            random.choice([gever.add, gever.edit, gever.delete])(random)


@pytest.mark.slow
@pytest.mark.parametrize(("route", "filtered"), [("solr", True), ("catalog", False)], indirect=["route"])
@pytest.mark.no_cover
def test_random_changes(synced, gever, clock, route, filtered):
    gever.content.moves_touch_descendants = False
    folders = [gever.content.titled("Bau und Verkehr").uid]
    sync = synced(
        *TREE, "task_response", **({"folders": folders, "dossier_states": ["active"]} if filtered else {})
    )
    random = Random(f"{route} {filtered}")
    for _ in range(15):
        for _ in range(random.randrange(4)):
            churn(gever, random)
        clock.advance(random.choice([1, 200, 1000]))
        catch_up(sync)
