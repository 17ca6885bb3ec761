from datetime import UTC, datetime

import pytest

from sandbox.gever.content import DOCUMENT, FOLDER, ROOT
from tests.gever.helpers import ROAD, SCHOOL, catch_up, names, once, refusal

SCHOOL_DOCUMENTS = {"Raumprogramm", "Jurybericht", "Kostenübersicht", "Grundbuchplan auf Papier"}


def test_folders_are_offered_in_order(fibery, account, gever):
    gever.content.titled("Hochbau").number = 10
    gever.content.create(gever.content.create(None, ROOT, "Registratur"), FOLDER, "Altakten")
    titles = [item["title"] for item in fibery.datalist(account, "gever_folders")]
    folders = ["1. Führung", "2. Bau und Verkehr", "2.2. Strassen", "2.10. Hochbau"]
    assert titles == ["Ordnungssystem", *folders, "Registratur", "1. Altakten"]


def test_a_whole_repository_can_be_chosen(synced, gever, route):
    sync = synced("document", folders=[gever.content.titled("Ordnungssystem").uid])
    assert names(sync, "document") & {"Jurybericht", "Leserbrief", "Festprogramm"} == {"Jurybericht"}


def test_a_dossier_leaves_and_enters_a_folder_with_its_contents(synced, gever, route):
    content = gever.content
    content.moves_touch_descendants = False
    sync = synced(folders=[content.titled("Hochbau").uid])
    assert names(sync, "repository_folder") == {"2.1. Hochbau"}
    assert names(sync, "document") == SCHOOL_DOCUMENTS
    assert len(names(sync, "contact")) == 2
    content.move(content.titled(SCHOOL), content.titled("Strassen"))
    content.move(content.titled(ROAD), content.titled("Hochbau"))
    catch_up(sync)
    assert names(sync, "document") == {"Verkehrskonzept", "Baustart"}
    assert names(sync, "task") == {"Anwohner informieren"}


def test_a_chosen_folder_that_moves_during_the_walk_loses_nothing(synced, gever, clock):
    content = gever.content
    sync = synced("document", folders=[content.titled("Hochbau").uid, content.titled("Führung").uid])
    before = names(sync, "document")
    clock.advance(86400)
    moved = once(
        gever, b"filename", lambda: content.move(content.titled("Führung"), content.titled("Strassen"))
    )
    catch_up(sync)
    assert moved
    assert names(sync, "document") == before


def test_a_chosen_folder_that_is_out_of_sight_fails_the_sync(synced, fibery, account, gever):
    folder = gever.content.titled("Hochbau")
    sync = synced("document", folders=[folder.uid])
    folder.hidden = True
    assert "choose from the list again" in refusal(sync.run).message
    assert refusal(fibery.create_sync, account, None, {"gever_folders": ["a b"]}).status == 400


@pytest.mark.parametrize("types", [("dossier", "document", "task"), ("document",)])
def test_a_dossier_leaves_and_enters_a_state_with_its_contents(synced, gever, route, types):
    content = gever.content
    sync = synced(*types, dossier_states=["Active"])
    assert names(sync, "document") >= {"Verkehrskonzept", "Leserbrief"}
    assert "Bericht des Stadtrats" not in names(sync, "document")
    content.edit(content.titled(ROAD), state="dossier-state-resolved")
    content.edit(content.titled("Jahresbericht"), state="dossier-state-active")
    catch_up(sync)
    assert names(sync, "document") & {"Verkehrskonzept", "Bericht des Stadtrats"} == {"Bericht des Stadtrats"}


def test_with_a_state_filter_deltas_stay_cheap_and_see_deletions(synced, gever, route):
    content = gever.content
    sync = synced("document", dossier_states=["Active"])
    assert sync.run().row_count == 0
    assert len(gever.requests) <= 8
    content.delete(content.titled("Raumprogramm"))
    content.create(content.titled("Jahresbericht"), DOCUMENT, "Nachtrag")
    assert catch_up(sync).row_count == 1


def test_a_dossier_that_is_resolved_during_a_delta_takes_its_contents_along(synced, gever):
    content = gever.content
    sync = synced("document", dossier_states=["Active"])
    content.edit(content.titled("Verkehrskonzept"), description="Neu")
    content.delete(content.titled("Jahresbericht"))
    # The census comes after the dossier's state was looked up, and this time leads to a complete listing.
    resolved = once(
        gever, b"created:[*", lambda: content.edit(content.titled(ROAD), state="dossier-state-resolved")
    )
    sync.run()
    catch_up(sync)
    assert resolved
    assert "Verkehrskonzept" not in names(sync, "document")


def test_created_since_starts_at_swiss_midnight(synced, gever, route):
    content, midnight = gever.content, datetime(2020, 6, 30, 22, tzinfo=UTC).timestamp()
    early = content.create(content.titled(ROAD), DOCUMENT, "Am Vorabend", at=midnight - 1)
    content.create(content.titled(ROAD), DOCUMENT, "Um Mitternacht", at=midnight)
    sync = synced("document", created_since="1.7.2020")
    assert names(sync, "document") & {"Am Vorabend", "Um Mitternacht"} == {"Um Mitternacht"}
    content.edit(early, description="Neu")
    assert catch_up(sync).row_count == 0
