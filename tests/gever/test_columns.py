"""Columns that come in odd forms, or change without `modified`."""

from datetime import datetime

import pytest

from sandbox.gever import content as types
from sandbox.gever.content import DOCUMENT, DOSSIER, SWISS_TIME, TASK
from tests.gever.helpers import ROAD, SCHOOL, catch_up, names, row


def test_1200_users_on_oracle(synced, gever):
    gever.directory.most_ids_in_a_list = 1000
    for number in range(1200):
        gever.directory.add_user(f"a{number}", "Alex", f"Nummer {number}")
    sync = synced("dossier", "user")
    assert (len(sync.mirror["gever_user"]), SCHOOL in names(sync, "dossier")) == (1205, True)


def test_actors_who_are_no_users_are_named_many_at_a_time(fibery, account, gever, route):
    actors = {"issuer": "inbox:sw", "responsible": "gone.user", "creator": "team:1"}
    gever.content.create(gever.content.titled(ROAD), TASK, "Prüfen", at=gever.content.now() - 9999, **actors)
    sync = fibery.create_sync(account, ["gever_task", "gever_user"])
    sync.run()
    task = row(sync, "task", "Prüfen")
    assert (task["issuerName"], task["issuer"]) == ("Eingangskorb: Stadtwerke", None)
    assert (task["responsibleName"], task["responsible"]) == ("gone.user", None)
    assert gever.requests.count("POST @actors") == 1


def test_a_renamed_team_or_inbox_arrives_by_delta(synced, gever, route):
    sync = synced("task", "team", "group")
    gever.directory.teams[1]["title"] = "Bauteam"
    gever.directory.org_units["fd"] = "Stadt"
    catch_up(sync)
    task, team = row(sync, "task", "Offerten einholen"), row(sync, "team", "Bauteam")
    assert (task["responsibleName"], task["team"]) == ("Bauteam (Stadtverwaltung)", team["id"])
    assert (team["group"], team["orgUnitId"], team["active"]) == ("|fd_bau|", "fd", True)
    assert row(sync, "task", "Anfrage Spielplatz")["issuerName"] == "Eingangskorb: Stadt"
    assert row(sync, "task", "Budget prüfen")["team"] is None


def test_a_cancelled_checkout_arrives_by_delta(synced, gever, clock, route):
    sync, node = synced("document", "user"), gever.content.titled("Raumprogramm")
    gever.content.edit(node, checked_out="u1047")
    clock.advance(1000)
    sync.run()
    document = row(sync, "document", "Raumprogramm")
    assert (document["checkedOut"], document["checkedOutBy"]) == (True, "|u1047|")
    assert document["checkedOutByName"] == "Favre Chloé"
    node.fields["checked_out"] = ""
    sync.run()
    document = row(sync, "document", "Raumprogramm")
    assert (document["checkedOut"], document["checkedOutBy"]) == (False, None)


def test_an_approval_arrives_by_delta_even_if_another_lapses(synced, gever, clock):
    sync, content = synced("document"), gever.content
    first, second = content.titled("Raumprogramm"), content.titled("Jurybericht")
    first.fields["approval_state"] = "approved-in-current-version"
    sync.run()
    assert row(sync, "document", first.title)["approval"] == "Approved"
    second.fields["approval_state"] = "approved-in-current-version"
    content.edit(first, approval_state="approved-in-older-version", document_version_count=2)
    sync.run()
    assert row(sync, "document", second.title)["approval"] == "Approved"
    document = row(sync, "document", first.title)
    assert (document["approval"], document["versionCount"]) == ("Approved in an older version", 2)


def test_a_dossiers_last_activity_arrives_by_delta(synced, gever, clock):
    sync, content = synced("dossier"), gever.content
    for _ in range(2):
        content.edit(content.titled("Jurybericht"), description="Neu")
        sync.run()
        today = datetime.fromtimestamp(content.titled("Jurybericht").modified, SWISS_TIME).date().isoformat()
        assert [
            row(sync, "dossier", title)["lastActivity"] for title in (SCHOOL, "Architekturwettbewerb")
        ] == [today] * 2
        assert row(sync, "dossier", ROAD)["lastActivity"] < today
        clock.advance(80_000)


@pytest.mark.parametrize(("version", "progress", "versions"), [((2026, 3), 33, 1), ((2024, 7), None, None)])
def test_a_column_that_the_version_lacks_is_empty(synced, gever, version, progress, versions):
    gever.content.version = version
    gever.content.titled(SCHOOL).fields["progress"] = 0.33
    sync = synced("dossier", "document", "user")
    school = row(sync, "dossier", SCHOOL)
    assert (school["progress"], row(sync, "dossier", ROAD)["progress"]) == (progress, None)
    assert row(sync, "document", "Raumprogramm")["versionCount"] == versions
    assert (school["creator"], school["creatorName"]) == ("|anna.keller|", "Keller Anna")


def test_a_private_dossier_has_no_disclosure_status(synced, gever):
    gever.content.create(None, types.PRIVATE_DOSSIER, "Notizen")
    sync = synced("dossier")
    assert [row(sync, "dossier", title)["disclosure"] for title in ("Notizen", ROAD)] == [
        None,
        "Not assessed",
    ]


def test_kind_tells_templates_and_a_committees_copies(synced, gever, route):
    content = gever.content
    templates = content.create(None, types.TEMPLATE_FOLDER, "Vorlagen")
    content.create(content.create(templates, "opengever.dossier.dossiertemplate", "Bau"), DOCUMENT, "Brief")
    meetings = content.create(None, types.COMMITTEE_CONTAINER, "Sitzungen")
    meetings.hidden = True
    committee = content.create(meetings, types.COMMITTEE, "Stadtrat")
    content.create(content.create(committee, types.SUBMITTED_PROPOSAL, "Kredit"), DOCUMENT, "Antrag")
    sync = synced("document")
    kinds = [row(sync, "document", title)["kind"] for title in ("Brief", "Antrag", "Leserbrief", "Baustart")]
    assert kinds == ["Template", "Committee copy", "Document", "Mail"]


def test_without_solr_the_catalog_gives_keywords_dates_and_the_creator(synced, gever):
    gever.api.features["solr"] = False
    gever.content.create(gever.content.titled("Hochbau"), DOSSIER, "Alt", start="2015-12-31T23:00:00+00:00")
    sync = synced("dossier")
    school = row(sync, "dossier", SCHOOL)
    assert (school["keywords"], school["start"]) == (
        ["Bau", "Schule"],
        gever.content.titled(SCHOOL).fields["start"],
    )
    assert (school["creatorName"], row(sync, "dossier", "Alt")["start"]) == ("Keller Anna", "2016-01-01")


def test_before_2024_2_a_transition_arrives_by_delta(synced, gever, route):
    content = gever.content
    content.version = (2023, 14)
    sync = synced("dossier", "document", "todo", dossier_states=["Active"])
    content.transition(content.titled(ROAD), "dossier-state-resolved")
    content.transition(content.titled("Jahresbericht"), "dossier-state-active")
    content.transition(content.titled("Bühne reservieren"), "opengever_workspace_todo--STATUS--completed")
    catch_up(sync)
    assert names(sync, "document") & {"Verkehrskonzept", "Bericht des Stadtrats"} == {"Bericht des Stadtrats"}
    assert row(sync, "todo", "Bühne reservieren")["state"] == "Completed"
