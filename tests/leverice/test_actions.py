from copy import deepcopy

import pytest
from starlette.responses import HTMLResponse, JSONResponse, Response

from tests.leverice.helpers import both_readings, failure, paths

RELEASES = "/Engineering/Releases"


@pytest.fixture
def act(fibery, account):
    return lambda action, /, **arguments: fibery.execute(account, f"leverice_{action}", arguments)


@pytest.fixture
def refused(act, source):
    """Run an action that must be refused before any write, and give the message."""

    def refused(action, /, **arguments):
        source.requests.clear()
        error = failure(act, action, **arguments)
        assert error.status in (400, 404, 409)
        assert all(request.startswith("ro:") for request in source.requests)
        return error.message

    return refused


def user(workspace, email):
    return next((id, each) for id, each in workspace.users.items() if each.get("email") == email)


@both_readings
def test_a_channel_may_be_given_in_any_form(act, workspace):
    releases = workspace.at(RELEASES)
    forms = [
        RELEASES,
        " /engineering / RELEASES/ ",
        "Engineering/Releases",
        "releases",
        "#Releases",
        f" {releases.id}\n",
        f"|{releases.id}|",
        f"https://chat.example.org/app#/channel/{releases.id}?post=1",
    ]
    for form in forms:
        act("post", channel=form, message=form)
    assert releases.posts == forms
    assert [channel for channel in workspace.channels.values() if channel.subscribed] == [releases]


def test_a_name_typed_on_a_mac_is_found_and_an_exact_spelling_wins(act, refused, workspace):
    lead, upper, lower = (workspace.add_channel(name) for name in ("F\u00fchrung", "OPS", "ops"))
    for name in ("fu\u0308hrung", "/Fu\u0308hrung", "OPS"):
        act("post", channel=name, message="Hello")
    assert [len(channel.posts) for channel in (lead, upper, lower)] == [2, 1, 0]
    assert "More than one channel" in refused("post", channel="Ops", message="Hello")
    assert "already exists" in refused("create_channel", name="Fu\u0308hrung")


def test_a_name_that_looks_like_an_id_is_found(act, workspace):
    for name in ("Development", "Roadmap2027"):
        channel = workspace.add_channel(name)
        act("post", channel=name, message="Hello")
        assert channel.posts == ["Hello"]


@both_readings
def test_an_id_or_an_exact_path_spares_reading_the_tree(act, source, workspace):
    for form, requests in ((workspace.id_at(RELEASES), 3), (RELEASES, 4)):
        source.requests.clear()
        act("post", channel=form, message="Hello")
        assert len(source.requests) == requests


def test_a_message_is_posted_as_typed(act, workspace):
    messages = [
        'Who wrote "it"?',
        "a && /archive",
        "/deactivateUsers x",
        " one\r\n\ntwo\\ ",
        "-m",
        "日本語 🎉",
    ]
    for message in messages:
        act("post", channel=RELEASES, message=message)
    assert workspace.at(RELEASES).posts == messages


@both_readings
def test_a_doubtful_target_is_refused_with_the_choices(refused, workspace):
    message = refused("post", channel="general", message="Hello")
    assert "/Engineering/General" in message
    assert "/Marketing/General" in message
    assert "/Engineering/Releases (" in refused("archive", channel="/Engineering/Relaeses")
    assert "No channel" in refused("post", channel="/Engineering/Alerts", message="Hello")
    assert "No channel" in refused("subscribe", channel="/Invite Users")
    assert "No channel" in refused("subscribe", channel="|2Fnowhere00|")
    assert "that address" in refused("subscribe", channel="https://chat.example.org/x")
    assert "the workspace" in refused("archive", channel="/")
    assert "folder" in refused("post", channel="/Engineering", message="Hello")
    assert "required" in refused("post", channel=RELEASES, message="")
    twin = workspace.add_channel("Releases", workspace.id_at("/Engineering"))
    assert twin.id in refused("post", channel=RELEASES, message="Hello")


def test_leverices_refusal_reaches_the_user_with_the_failed_subscription(act):
    error = failure(act, "post", channel="/Leadership", message="Hello")
    assert (error.status, error.try_later) == (400, False)
    assert "not subscribed" in error.message
    assert "needs an invitation" in error.message


@pytest.mark.parametrize(
    "response",
    [Response(status_code=503), HTMLResponse("<html>"), JSONResponse({})],
    ids=["503", "HTML", "{}"],
)
def test_a_post_in_doubt_is_not_repeated(act, source, response):
    source.intercept = lambda channel, command: response if command[0] == "post" else None
    error = failure(act, "post", channel=RELEASES, message="Hello")
    assert (error.try_later, "may have happened" in error.message) == (False, True)
    assert sum(request.startswith("post") for request in source.requests) == 1


def test_a_fault_before_the_post_may_be_tried_later(act, source, workspace):
    source.intercept = lambda channel, command: (
        Response(status_code=503) if command == ["subscribe"] else None
    )
    assert failure(act, "post", channel=RELEASES, message="Hello").try_later
    assert workspace.at(RELEASES).posts == []


def test_invite_user(act, workspace):
    act("invite_user", email=" gil@example.org ", role="")
    act("invite_user", email="Hana Roth <hana@example.org>", role="ADMIN")
    gil, hana = (user(workspace, f"{name}@example.org")[1] for name in ("gil", "hana"))
    assert (gil["status"], gil["grantedRoles"]) == ("INVITED", ["projectMember"])
    assert hana["grantedRoles"] == ["projectMember", "projectAdmin"]


def test_a_rejected_invitation_fails_although_leverice_says_success(act, workspace):
    before = deepcopy(workspace.users)
    for email, status, cause in [
        ("gil@example..org", 400, "wrong"),
        ("Keller@example.org", 409, "already exists"),
        ("haddad@example.org", 409, "deactivated"),
    ]:
        error = failure(act, "invite_user", email=email)
        assert (error.status, cause in error.message) == (status, True)
    assert workspace.users == before


def test_a_bad_invitation_is_never_sent(refused):
    for email in ("gil", "-r@example.org", "a@example.org, b@example.org", "a@example.org -r projectAdmin"):
        assert "one address" in refused("invite_user", email=email)
    assert "projectMember, projectAdmin" in refused("invite_user", email="gil@example.org", role="boss")


def test_deactivate_users_given_in_any_form(act, source, workspace):
    rossi, tanaka = (user(workspace, f"{name}@example.org")[0] for name in ("rossi", "tanaka"))
    given = f"bruno.meier@EXAMPLE.org, chloé  favre\n{rossi},|{tanaka}|, Emi Tanaka, haddad@example.org"
    act("deactivate_users", users=given)
    assert [each["firstName"] for each in workspace.users.values() if each["status"] == "ACTIVE"] == ["Ada"]
    assert sum(request.startswith("deactivateUsers") for request in source.requests) == 4


def test_one_doubtful_user_stops_all_deactivations(refused, workspace):
    assert "rossi@example.org" in refused("deactivate_users", users="Chloé Favre, rossi")
    assert "is a bot" in refused("deactivate_users", users="Chloé Favre, Fibery")
    workspace.add_user("tanaka2@example.org", "Emi Tanaka")
    assert "tanaka2@example.org" in refused("deactivate_users", users="Chloé Favre, Emi Tanaka")


def test_a_deactivation_that_stops_halfway_says_how_far_it_came(act, workspace):
    error = failure(act, "deactivate_users", users="favre@example.org, keller@example.org, rossi@example.org")
    assert error.message.startswith("Deactivated favre@example.org, then stopped at keller@example.org.")
    assert "owner of the workspace" in error.message
    assert user(workspace, "rossi@example.org")[1]["status"] == "ACTIVE"


def test_subscribing_twice_is_no_failure_but_a_refusal_is(act, workspace):
    for _ in range(2):
        act("subscribe", channel=RELEASES)
    assert workspace.at(RELEASES).subscribed
    assert "needs an invitation" in failure(act, "subscribe", channel="/Leadership").message


@pytest.mark.parametrize("readings", [{"lists_archived": True}, {"lists_archived": False}], ids=str)
def test_archive_and_unarchive(act, workspace):
    releases = workspace.at(RELEASES)
    for form in (RELEASES, releases.id):
        act("archive", channel=form)
        assert releases.archived
        act("unarchive", channel=form)
        assert not releases.archived


@both_readings
def test_create_channel(act, sync, workspace):
    act("create_channel", name="Projects", parent="", type="FOLDER", private="")
    act("create_channel", name=' "Apollo" && co ', parent="projects", private="Yes")
    act("create_channel", name="Releases", parent="/")
    created = [workspace.at(path) for path in ("/Projects", '/Projects/"Apollo" && co', "/Releases")]
    kinds = [(channel.type, channel.private) for channel in created]
    assert kinds == [("default.team", False), ("default.public", True), ("default.public", False)]
    sync.run()
    assert '/Projects/"Apollo" && co' in paths(sync)


def test_a_taken_name_is_refused_where_leverice_ignores_the_case_of_paths(refused, workspace, monkeypatch):
    id_at = workspace.id_at
    monkeypatch.setattr(workspace, "id_at", lambda path: id_at(path.title()))
    assert "already exists" in refused("create_channel", name="Releases", parent="/engineering")


@both_readings
def test_a_bad_new_channel_is_never_sent(refused, workspace):
    for parent in ("/Engineering", "engineering", workspace.id_at("/Engineering")):
        assert "already exists" in refused("create_channel", name="releases", parent=parent)
    assert "already exists" in refused("create_channel", name="Marketing")
    for name in ("a/b", "a\\b", "--make-private", "a\nb"):
        assert "Name must be" in refused("create_channel", name=name)
    assert "No channel" in refused("create_channel", name="New", parent="/Nowhere")
    assert "channel, folder" in refused("create_channel", name="New", type="meeting")
