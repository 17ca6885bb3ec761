"""A small town's records."""

from datetime import UTC, datetime
from functools import partial
from typing import Any

from sandbox.gever import content as types
from sandbox.gever.content import Content, File
from sandbox.gever.ogds import Directory
from sandbox.gever.webactions import Webactions

USER = "fibery.sync"
DAY = 86400


def text_file(name: str, text: str) -> File:
    return File(name, "text/plain", text.encode(errors="replace"))


def fill_directory(directory: Directory) -> None:
    directory.org_units |= {"fd": "Stadtverwaltung", "sw": "Stadtwerke"}
    directory.add_user(USER, "Fibery", "Sync", department="Informatik")
    directory.add_user("anna.keller", "Anna", "Keller", job_title="Stadtschreiberin", department="Kanzlei")
    directory.add_user("beat.mueller", "Beat", "Müller", job_title="Projektleiter", department="Bau")
    directory.add_user("u1047", "Chloé", "Favre", username="chloe.favre", email="Chloe.Favre@example.org")
    directory.add_user("dario.rossi", "Dario", "Rossi", department="Finanzen", active=False)
    directory.add_group("fd_users", "Alle Mitarbeitenden", [USER, "anna.keller", "beat.mueller", "u1047"])
    directory.add_group("fd_bau", "Bauverwaltung", ["beat.mueller", "u1047"])
    directory.add_team("Projektteam Schulhaus", "fd_bau", "fd")


def fill_webactions(webactions: Webactions) -> None:
    link = {
        "title": "Im Geoportal öffnen",
        "target_url": "https://geo.example.org/open?id={uid}",
        "order": 10,
    }
    place = {"display": "title-buttons", "icon_name": "fa-map", "mode": "blank", "scope": "global"}
    webactions.add(USER, link | place | {"unique_name": "geoportal", "types": [types.DOSSIER]})


def fill_content(content: Content) -> None:
    now = content.now()

    def day(days_on: int) -> str:
        return datetime.fromtimestamp(now + days_on * DAY, UTC).date().isoformat()

    old, new = (partial(content.create, at=now - age * DAY, creator="anna.keller") for age in (400, 20))
    root = old(None, types.ROOT, "Ordnungssystem")
    council = old(root, types.FOLDER, "Führung", title_fr="Direction", title_en="Leadership")
    building = old(root, types.FOLDER, "Bau und Verkehr", title_fr="Construction et transports")
    schools = old(building, types.FOLDER, "Hochbau", title_fr="Bâtiments", title_en="Buildings")
    roads = old(building, types.FOLDER, "Strassen", title_fr="Routes", title_en="Roads")

    closed: dict[str, Any] = {"state": "dossier-state-resolved", "start": day(-400), "end": day(-90)}
    report = old(council, types.DOSSIER, "Jahresbericht", responsible="dario.rossi", **closed)
    budget = new(council, types.DOSSIER, "Budget", responsible="anna.keller", keywords=["Finanzen"])
    school = new(
        schools, types.DOSSIER, "Neubau Schulhaus Lindenhof", responsible="beat.mueller", start=day(-20)
    )
    school.fields |= {"description": "Zwölf Klassenzimmer und eine Turnhalle.", "keywords": ["Schule", "Bau"]}
    contest = new(school, types.DOSSIER, "Architekturwettbewerb", responsible="u1047", start=day(-20))
    road = new(roads, types.DOSSIER, "Sanierung Bahnhofstrasse", responsible="beat.mueller")

    task = partial(new, issuer="anna.keller", task_type="direct-execution")
    started: dict[str, Any] = {"state": "task-state-in-progress", "deadline": day(14)}
    costs = task(school, types.TASK, "Kostenschätzung erstellen", responsible="beat.mueller", **started)
    costs.fields |= {
        "text": "<p>Bitte auf <strong>±15 %</strong> genau:</p><ul><li>Schulhaus</li><li>Turnhalle</li></ul>",
        "expectedDuration": 12.5,
        "expectedCost": 1800.0,
    }
    accepted = {"response_type": "default", "transition": "task-transition-open-in-progress"}
    content.respond(costs, "beat.mueller", "", created=now - 19 * DAY, **accepted)
    content.respond(costs, "anna.keller", "Der Stadtrat tagt in zwei Wochen.", created=now - 18 * DAY)
    costs.modified = costs.changed = now - 18 * DAY
    school.touched = day(-18)
    task(costs, types.TASK, "Offerten einholen", responsible="team:1", deadline=day(7))
    task(budget, types.TASK, "Budget prüfen", responsible="u1047", task_type="approval", deadline=day(3))
    task(road, types.TASK, "Anwohner informieren", responsible="u1047", state="task-state-tested-and-closed")
    inbox = old(None, types.INBOX, "Eingangskorb")
    new(inbox, types.FORWARDING, "Anfrage Spielplatz", issuer="inbox:fd", responsible="inbox:fd")
    new(
        school, types.PROPOSAL, "Baukredit Schulhaus", issuer="beat.mueller", state="proposal-state-submitted"
    )

    contacts = old(None, types.CONTACT_FOLDER, "Kontakte")
    for first, last in (("Eva", "Brunner"), ("Luc", "Perrin")):
        email = f"{first}.{last}@example.org".lower()
        old(contacts, types.CONTACT, f"{last} {first}", firstname=first, lastname=last, email=email)
    workspaces = old(None, types.WORKSPACE_ROOT, "Workspaces")
    festival = new(workspaces, types.WORKSPACE, "Stadtfest", responsible="anna.keller")
    new(festival, types.TODO, "Bühne reservieren", responsible="u1047", deadline=day(30), text="8 x 6 m")
    new(festival, types.TODO, "Datum festlegen", state="opengever_workspace_todo--STATUS--completed")

    for parent, title in (
        (report, "Bericht des Stadtrats"),
        (budget, "Budgetentwurf"),
        (school, "Raumprogramm"),
        (contest, "Jurybericht"),
        (costs, "Kostenübersicht"),
        (road, "Verkehrskonzept"),
        (inbox, "Leserbrief"),
        (festival, "Festprogramm"),
    ):
        file = text_file(f"{title}.txt", f"{title}\n\n{parent.title}\n")
        details = {
            "document_author": "Anna Keller",
            "document_date": day(-20),
            "document_type_label": "Bericht",
        }
        content.create(parent, types.DOCUMENT, title, file=file, at=parent.created, **details)
    new(school, types.DOCUMENT, "Grundbuchplan auf Papier", receipt_date=day(-20))
    mail = File("Baustart.eml", "message/rfc822", b"Subject: Baustart\r\n\r\nWir beginnen im Mai.\r\n")
    new(road, types.MAIL, "Baustart", file=mail)
