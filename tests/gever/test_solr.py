"""Solr lacks entries, or columns of them, that the catalog has."""

import pytest

from sandbox.gever.content import DOCUMENT, DOSSIER, TASK
from tests.gever.helpers import ROAD, SCHOOL, catch_up, names, once, refusal, row, writes

TREE = ("repository_folder", "dossier", "document", "task", "task_response")


def reindex(gever, *types):
    for node in gever.content.of_type(*types) if types else gever.content.by_uid.values():
        node.indexed = True


@pytest.mark.parametrize("filtered", [False, True])
def test_a_rebuild_that_takes_days_changes_nothing(synced, gever, clock, small_pages, filtered):
    content = gever.content
    content.create(
        content.create(content.titled("Hochbau"), "town.permitdossier", "Gesuch"), DOCUMENT, "Plan"
    )
    filter = {"folders": [content.titled("Bau und Verkehr").uid], "dossier_states": ["Active"]}
    sync = synced(*TREE, **(filter if filtered else {}))
    sync.run()
    content.clear_solr()
    # Documents can be indexed before the dossiers that they link to.
    for step in (lambda: None, lambda: reindex(gever, DOCUMENT), lambda: reindex(gever)):
        step()
        for wait in (1000, 86400):
            clock.advance(wait)
            report = sync.run()
            assert not any(report.removed.values())
            assert not report.sent["gever_document"]
            assert not report.sent["gever_dossier"]
    catch_up(sync)


def test_solr_cleared_in_the_middle_of_a_listing(synced, gever, clock, small_pages):
    sync = synced("document")
    clock.advance(86400)
    cleared = once(gever, b"UID:{", gever.content.clear_solr)
    assert sync.run().row_count == 0
    assert cleared


def test_a_first_sync_during_a_rebuild_has_every_row_and_is_completed_later(synced, gever):
    gever.content.clear_solr()
    sync = synced("dossier", "document")
    document = row(sync, "document", "Raumprogramm")
    assert document["dossier"] == row(sync, "dossier", SCHOOL)["id"]
    assert (document["documentType"], document["disclosure"]) == (None, None)
    assert sync.download(document["file"]).content.startswith(b"Raumprogramm")
    reindex(gever)
    catch_up(sync)
    assert row(sync, "document", "Raumprogramm")["documentType"] == "Bericht"


def test_during_a_rebuild_a_deletion_arrives_and_an_edit_at_its_end(synced, gever, clock):
    sync, content = synced("document"), gever.content
    content.edit(content.titled("Jurybericht"), title="Urteil")
    content.clear_solr()
    clock.advance(3600)
    sync.run()
    content.delete(content.titled("Raumprogramm"))
    assert sync.run().row_count == 1
    assert "Raumprogramm" not in names(sync, "document")
    reindex(gever)
    catch_up(sync)
    assert "Urteil" in names(sync, "document")


def test_one_entry_that_solr_never_gets_leaves_deltas_cheap(synced, gever):
    gever.content.titled("Budget").indexed = False
    sync = synced("dossier")
    assert (sync.run().row_count, "Budget" in names(sync, "dossier")) == (0, True)
    assert gever.requests.count("GET @search") == 1


def test_an_action_finds_its_target_during_a_rebuild(act, gever):
    gever.content.clear_solr()
    node = gever.content.titled(ROAD)
    for target in (node.uid, node.path, ROAD):
        act("comment", target=target, text="x")
    assert node.comments == ["x"] * 3


@pytest.mark.parametrize("filter", [{}, {"created_since": "2020-01-01", "dossier_states": ["Active"]}])
def test_an_entry_without_created(synced, gever, clock, filter):
    sync, content = synced("dossier", "document", **filter), gever.content
    created = row(sync, "dossier", ROAD)["created"]
    for title in (ROAD, "Verkehrskonzept"):
        content.titled(title).not_in_solr = ("created",)
        content.edit(content.titled(title), description="Neu")
    content.create(content.titled("Hochbau"), DOSSIER, "Anderes")
    for _ in range(2):
        sync.run()
        clock.advance(1000)
        assert (row(sync, "dossier", ROAD)["description"], row(sync, "dossier", ROAD)["created"]) == (
            "Neu",
            created,
        )
        assert row(sync, "document", "Verkehrskonzept")["description"] == "Neu"
        assert "Anderes" in names(sync, "dossier")


@pytest.mark.parametrize("in_bulk", [False, True])
def test_a_dossiers_entry_without_its_state_removes_none_of_its_contents(
    synced, gever, clock, monkeypatch, in_bulk
):
    if in_bulk:
        monkeypatch.setattr("connectors.gever.walks.content.PAGE_SIZE", 3)
    sync = synced("document", dossier_states=["Active"])
    gever.content.titled(ROAD).not_in_solr = ("created", "review_state")
    clock.advance(86400)
    assert sync.run().row_count == 0


def test_a_partial_entry_keeps_what_the_catalog_knows(synced, gever):
    sync, node = synced("document"), gever.content.titled("Raumprogramm")
    node.not_in_solr = ("created", "title", "filename", "document_author")
    gever.content.edit(node, description="Neu")
    sync.run()
    document = row(sync, "document", "Raumprogramm")
    assert (document["description"], document["author"]) == ("Neu", "Anna Keller")
    assert document["file"]


def test_the_walk_that_ends_a_hold_during_a_rebuild_removes_only_what_is_gone(synced, gever, clock):
    content = gever.content
    tasks = [content.create(content.titled(ROAD), TASK, f"Nr. {each}") for each in range(21)]
    sync = synced("task")
    for task in tasks:
        task.hidden = True
    assert sync.run().row_count == 0
    content.clear_solr()
    tasks[0].hidden = False
    clock.advance(3601)
    report = sync.run()
    assert (len(report.removed["gever_task"]), report.row_count) == (20, 20)


def test_every_type_outlasts_a_rebuild_under_every_filter(synced, gever, clock):
    folders = [gever.content.titled("Bau und Verkehr").uid]
    sync = synced(folders=folders, dossier_states=["Active"], created_since="2020-01-01")
    gever.content.clear_solr()
    for wait in (1000, 86400):
        clock.advance(wait)
        assert sync.run().row_count == 0


def test_folders_are_offered_during_a_rebuild(fibery, account, gever):
    offered = fibery.datalist(account, "gever_folders")
    gever.content.clear_solr()
    assert fibery.datalist(account, "gever_folders") == offered != []


def test_a_title_is_ambiguous_although_solr_has_only_one_of_its_objects(act, gever):
    gever.content.create(gever.content.titled("Hochbau"), "town.permitdossier", ROAD).indexed = False
    assert "/hochbau/dossier-6" in refusal(act, "comment", target=ROAD, text="x").message
    assert not writes(gever)
