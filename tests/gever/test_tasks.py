"""A task's text and history, and what reading them costs."""

import pytest

from sandbox.gever import errors
from sandbox.gever.content import TASK
from tests.commonmark import plain_text
from tests.gever.helpers import ROAD, SCHOOL, answering, catch_up, names, refusal, row

COSTS = "Kostenschätzung erstellen"
BOTH = ("task", "task_response", "dossier", "user")
TEXT = "Fix __init__.py for List<String>\n* Eva <eva@example.org> & Co"


def reads(sync, gever):
    """How many objects a run asks for."""
    gever.requests.clear()
    sync.run()
    return gever.requests.count("GET object")


def texts(sync):
    return {plain_text(each["text"]) for each in sync.mirror["gever_task_response"].values() if each["text"]}


def add_tasks(gever, number):
    dossier, long_ago = gever.content.titled(ROAD), gever.content.now() - 9999
    return [gever.content.create(dossier, TASK, f"Nr. {each}", at=long_ago) for each in range(number)]


def test_the_new_types_are_offered_and_off(fibery, account):
    offered = {entry["id"]: entry.get("default", True) for entry in fibery.config(account)["types"]}
    assert (offered["gever_task_response"], offered["gever_team"]) == (False, False)


def test_text_effort_and_history(synced, gever):
    node = gever.content.titled(COSTS)
    node.fields |= {"date_of_completion": "2026-07-01", "effectiveCost": 1999.5, "is_private": True}
    gever.content.titled("Bühne reservieren").fields["text"] = TEXT
    change = {"field_id": "deadline", "before": None, "after": "2026-08-01"}
    moved = {"response_type": "default", "transition": "task-transition-modify-deadline", "changes": [change]}
    response = gever.content.respond(node, "gone.user", TEXT, created=1784123100, **moved)
    sync = synced(*BOTH, "todo")
    task = row(sync, "task", COSTS)
    assert task["text"] == "Bitte auf **±15 %** genau:\n\n- Schulhaus\n- Turnhalle"
    assert (task["completionDate"], task["private"]) == ("2026-07-01", True)
    assert (task["expectedEffort"], task["expectedCost"], task["actualCost"]) == (12.5, 1800, 1999.5)
    assert plain_text(row(sync, "todo", "Bühne reservieren")["text"]) == TEXT

    accepted = row(sync, "task_response", "Accepted by Müller Beat")
    assert (accepted["task"], accepted["author"], accepted["kind"]) == (
        task["id"],
        "|beat.mueller|",
        "Transition",
    )
    comment = row(sync, "task_response", "Commented by Keller Anna: Der Stadtrat tagt in zwei Wochen.")
    assert (comment["kind"], comment["authorUser"]) == ("Comment", "anna.keller@example.org")
    last = sync.mirror["gever_task_response"][f"|{node.uid}:{response['response_id']}|"]
    assert (last["event"], last["changes"]) == ("Deadline changed", "deadline: empty → 2026-08-01")
    assert (last["created"], last["author"], plain_text(last["text"])) == (
        "2026-07-15T13:45:00.000Z",
        None,
        TEXT,
    )


def test_before_2025_2_a_text_is_plain(synced, gever):
    gever.content.version = (2025, 1)
    gever.content.titled(COSTS).fields["text"] = TEXT
    assert plain_text(row(synced("task"), "task", COSTS)["text"]) == TEXT


def test_only_a_changed_task_is_asked_for_and_once_for_both_types(fibery, account, gever, clock, route):
    content = gever.content
    sync = fibery.create_sync(account, [f"gever_{name}" for name in BOTH])
    assert [reads(sync, gever), reads(sync, gever)] == [5, 0]
    clock.advance(5)
    content.respond(content.titled(COSTS), "u1047", "Erledigt bis Freitag")
    assert [reads(sync, gever), reads(sync, gever)] == [1, 0]
    assert "Erledigt bis Freitag" in texts(sync)
    for change in (
        lambda: content.edit(content.titled(SCHOOL), title="Schulhaus"),
        lambda: content.delete(content.titled("Jahresbericht")),
        lambda: content.delete(content.titled("Budget prüfen")),
        lambda: gever.directory.add_user("neu", "Nora", "Neu"),
    ):
        change()
        clock.advance(1000)
        assert reads(sync, gever) == 0
    content.moves_touch_descendants = False
    content.move(content.titled("Schulhaus"), content.titled("Strassen"))
    assert reads(sync, gever) == 2
    catch_up(sync)


def test_two_changes_in_one_second(synced, gever):
    sync, node = synced(*BOTH), gever.content.titled(COSTS)
    second = int(gever.content.now())
    for fraction, text in ((0.1, "Eins"), (0.9, "Zwei")):
        gever.content.respond(node, "u1047", text)
        node.modified = node.changed = second + fraction
        sync.run()
        assert text in texts(sync)


def test_responses_go_with_their_task_and_come_back_with_it(synced, gever):
    sync, content = synced("task_response", dossier_states=["Active"]), gever.content
    node = content.titled(COSTS)
    for change, left in (
        (lambda: content.edit(content.titled(SCHOOL), state="dossier-state-resolved"), 0),
        (lambda: content.edit(content.titled(SCHOOL), state="dossier-state-active"), 2),
        (lambda: (node.responses.pop(), content.edit(node)), 1),
        (lambda: content.delete(node), 0),
    ):
        change()
        sync.run()
        assert len(sync.mirror["gever_task_response"]) == left


def test_an_authors_new_name_arrives_by_delta(synced, gever):
    gever.content.respond(gever.content.titled("Anwohner informieren"), "dario.rossi", "Gut")
    sync = synced("task_response")
    sync.run()
    gever.directory.users["dario.rossi"]["title"] = "Bianchi Dario"
    assert reads(sync, gever) == 1
    assert "Commented by Bianchi Dario: Gut" in names(sync, "task_response")


def test_the_daily_walk_spreads_its_rereading_and_finds_an_edited_comment(synced, gever, clock, monkeypatch):
    monkeypatch.setattr("connectors.gever.walks.details.REREAD_A_DAY", 2)
    sync = synced("task", "task_response")
    gever.content.titled(COSTS).responses[-1]["text"] = "Berichtigt"
    assert reads(sync, gever) == 0
    for _ in range(3):
        clock.advance(86400)
        assert reads(sync, gever) == 2
    assert "Berichtigt" in texts(sync)


@pytest.mark.parametrize("page_size", [7, 1000])
def test_a_first_walk_and_a_delta_carry_on_under_a_quota(
    fibery, account, gever, quota, limit, clock, monkeypatch, page_size
):
    monkeypatch.setattr("connectors.gever.client.search.PAGE_SIZE", page_size)
    monkeypatch.setattr("connectors.gever.walks.content.PAGE_SIZE", page_size)
    tasks = add_tasks(gever, 30)
    sync = fibery.create_sync(account, ["gever_task"])
    limit(20)
    assert (reads(sync, gever), len(names(sync, "task"))) == (35, 35)
    for task in tasks:
        gever.content.edit(task, text="Neu")
    clock.advance(1000)
    limit(20)
    assert reads(sync, gever) == 30
    assert [each["text"] for each in sync.mirror["gever_task"].values()].count("Neu") == 30
    assert quota.refused > 1
    limit(8)
    assert reads(sync, gever) == 0


def test_held_tasks_come_back_unsent_or_go_after_the_hold(synced, gever, clock):
    tasks = add_tasks(gever, 24)
    sync = synced("task")
    for hidden in (True, False, True):
        for task in tasks:
            task.hidden = hidden
        assert sync.run().row_count == 0
        assert reads(sync, gever) == 0
    clock.advance(3601)
    assert len(catch_up(sync).removed["gever_task"]) == 24


@pytest.mark.parametrize("settings", [{"reply_memory": 1}])
def test_shared_replies_give_way_when_memory_is_short(synced, gever):
    for task in add_tasks(gever, 20):
        task.fields["text"] = "Wort " * 2000
    assert len(names(synced("task", "task_response"), "task")) == 25


def test_after_a_failed_walk_no_task_is_lost(synced, gever, clock):
    sync = synced("task", dossier_states=["Active"])
    for node in gever.content.of_type(TASK):
        node.fields["text"] = "Berichtigt"
    clock.advance(86400)
    mend = answering(
        gever,
        max(gever.content.of_type(TASK), key=lambda node: node.uid).path,
        errors.raised(400, "BadRequest", "x"),
    )
    refusal(sync.run)
    mend()
    catch_up(sync)


@pytest.mark.parametrize(
    "error", [errors.not_found(), errors.unauthorized(), errors.raised(500, "KeyError", "x")]
)
def test_a_task_that_gever_does_not_give_keeps_its_rows_and_stops_nothing(synced, gever, clock, error):
    sync, content = synced("task", "task_response"), gever.content
    node, text = content.titled(COSTS), row(sync, "task", COSTS)["text"]
    content.respond(node, "u1047", "Neu")
    content.edit(content.titled("Budget prüfen"), title="Budget lesen")
    mend = answering(gever, node.path, error)
    for _ in range(2):
        clock.advance(1000)
        sync.run()
        assert (row(sync, "task", COSTS)["text"], len(sync.mirror["gever_task_response"])) == (text, 2)
    assert "Budget lesen" in names(sync, "task")
    mend()
    sync.run()
    assert "Neu" in texts(sync)


def test_a_task_that_was_never_given_has_a_row_without_its_text(synced, gever):
    mend = answering(gever, gever.content.titled(COSTS).path, errors.raised(500, "KeyError", "x"))
    sync = synced("task")
    assert row(sync, "task", COSTS)["text"] is None
    mend()
    assert reads(sync, gever) == 1
    assert row(sync, "task", COSTS)["text"]


def test_a_task_that_moves_before_it_is_asked_for(fibery, account, gever):
    def move(label, body):
        if label == "GET object" and node.parent.title == SCHOOL:
            gever.content.move(node, gever.content.titled(ROAD))

    node, gever.intercept = gever.content.titled(COSTS), move
    sync = fibery.create_sync(account, ["gever_task"])
    sync.run()
    assert row(sync, "task", COSTS)["text"]
    catch_up(sync)
