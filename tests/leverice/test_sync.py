import logging
from random import Random

import pytest
from starlette.responses import HTMLResponse, JSONResponse, Response

from sandbox.leverice import LevericeStandIn
from tests.leverice.helpers import both_readings, failure, paths

CHANNELS = 18


def by(field, sync, type_id):
    return {row[field]: row for row in sync.mirror[type_id].values()}


def test_users_of_every_status_arrive_with_roles_and_a_link_to_fiberys_users(sync):
    users = by("name", sync, "leverice_user")
    statuses = [
        users[name]["status"] for name in ("Ada Keller", "newcomer@example.org", "Farid Haddad", "Fibery")
    ]
    assert statuses == ["Active", "Invited", "Deactivated", "Bot"]
    assert users["Ada Keller"]["roles"] == ["projectAdmin", "projectMember"]
    assert users["Ada Keller"]["syntheticRoles"] == ["owner"]
    assert users["Bruno Meier"]["email"] == "Bruno.Meier@example.org"
    assert users["Bruno Meier"]["fiberyUser"] == "bruno.meier@example.org"


@both_readings
def test_channels_form_the_workspaces_tree_without_menu_shortcuts(sync, workspace):
    channels = by("path", sync, "leverice_channel")
    assert len(channels) == CHANNELS == len(workspace.channels) - 2
    assert "/Invite Users" not in channels
    for path, row in channels.items():
        above = path.rpartition("/")[0]
        assert row["channelId"] == workspace.id_at(path)
        assert row["parent"] == (channels[above]["id"] if above else None)
        assert row["level"] == path.count("/")
    assert channels["/Engineering"]["type"] == "Folder"
    assert channels["/Engineering/Backend/Alerts"]["type"] == "webhook.events"
    assert (channels["/Leadership"]["private"], channels["/Announcements"]["private"]) == (True, False)


def test_both_readings_give_the_same_rows_however_the_workspace_changes(fibery, serve_source):
    mirrors = []
    for recursive in (False, True):
        source, random = LevericeStandIn(recursive=recursive), Random(4)
        sync = fibery.create_sync(fibery.connect(*source.account(serve_source(source))))
        for _ in range(3):
            for change in random.choices([source.add, source.add, source.edit, source.delete], k=12):
                change(random)
            sync.run()
        mirrors.append(sync.mirror)
    assert mirrors[0] == mirrors[1]


@both_readings
def test_a_moved_folder_keeps_its_ids_and_takes_the_paths_along(sync, workspace):
    ids = set(sync.mirror["leverice_channel"])
    workspace.at("/Engineering/Backend").parent = workspace.id_at("/Marketing")
    assert sync.run().row_count == 4
    assert set(sync.mirror["leverice_channel"]) == ids
    assert "/Marketing/Backend/Database/Upgrade plan" in paths(sync)


@both_readings
def test_a_channel_that_was_empty_may_gain_a_child(sync, workspace):
    workspace.at("/Marketing/General").parent = workspace.id_at("/Marketing/Spring campaign")
    assert sync.run().row_count == 1
    assert "/Marketing/Spring campaign/General" in paths(sync)


@both_readings
def test_request_counts(fibery, account, source, workspace):
    sync, one_pass = fibery.create_sync(account), 1 + CHANNELS

    def cost():
        source.requests.clear()
        sync.run()
        return len(source.requests)

    assert cost() == 1 + 2 * one_pass
    assert cost() == 1 + one_pass
    workspace.at("/Announcements").name = "News"
    assert cost() == 1 + one_pass
    workspace.remove_channel(workspace.id_at("/News"))
    assert cost() == 1 + 2 * (one_pass - 1)


def test_a_workspace_wider_than_a_hosts_queue_is_read(sync, workspace, monkeypatch):
    monkeypatch.setattr("connectors.kit.network.MAX_WAITING_PER_HOST", 30)
    for number in range(60):
        workspace.add_channel(f"Team {number}")
    sync.fibery.retries = 0
    assert sync.run().row_count == 60


@both_readings
def test_root_channels_are_followed_by_id_and_keep_their_full_paths(fibery, account, workspace):
    options = {item["title"]: item["value"] for item in fibery.datalist(account, "leverice_root_channels")}
    assert len(options) == CHANNELS
    roots = [options[path] for path in ("/Engineering/Backend/Database", "/Miscellaneous")]
    sync = fibery.create_sync(account, filter={"leverice_root_channels": roots})
    sync.run()
    database = {"/Engineering/Backend/Database", "/Engineering/Backend/Database/Upgrade plan"}
    assert paths(sync) == {*database, "/Miscellaneous", "/Miscellaneous/Café & Lunch"}
    assert not sync.dangling_links()

    workspace.channels[roots[0]].parent = workspace.id_at("/Marketing")
    workspace.remove_channel(roots[1])
    sync.run()
    assert paths(sync) == {"/Marketing/Database", "/Marketing/Database/Upgrade plan"}


def test_an_unknown_root_channel_is_refused_at_set_up(fibery, account):
    error = failure(fibery.create_sync, account, filter={"leverice_root_channels": ["2Fnowhere00"]})
    assert (error.status, "2Fnowhere00" in error.message) == (400, True)


def test_deactivated_users_can_be_left_out(fibery, account, workspace):
    sync = fibery.create_sync(account, filter={"leverice_skip_deactivated": True})
    sync.run()
    assert set(by("status", sync, "leverice_user")) == {"Active", "Invited", "Bot"}
    emi = by("name", sync, "leverice_user")["Emi Tanaka"]
    workspace.users[emi["userId"]]["status"] = "DEACTIVATED"
    assert sync.run().removed["leverice_user"] == [emi["id"]]


FAULTS = {
    "500": (Response(status_code=500), 503, "HTTP 500"),
    "429": (Response(status_code=429, headers={"Retry-After": "0"}), 429, "fewer requests"),
    "HTML": (HTMLResponse("<html>Sign in</html>"), 502, "an HTML page"),
    "redirect": (Response(status_code=302, headers={"Location": "/login"}), 502, "redirect"),
    "failed": (JSONResponse({"status": "failed", "message": "Licence expired"}), 502, "Licence expired"),
    "no result": (JSONResponse({"status": "success"}), 502, "no usable result"),
    "list result": (JSONResponse({"status": "success", "result": []}), 502, "no usable result"),
    "null entry": (JSONResponse({"status": "success", "result": {"a": None}}), 502, "no usable result"),
    "no status": (JSONResponse({"result": {}}), 502, "something unexpected"),
    "404": (HTMLResponse("<html>Gone</html>", 404), 401, "/createWapi"),
}


@pytest.mark.parametrize("place", ["users", "workspace", "folder"])
def test_a_fault_fails_the_sync_and_removes_nothing(fibery, sync, source, workspace, place):
    fibery.retries = 0
    spot = {
        "users": ("/", "ro:listUsers"),
        "workspace": ("/", "ro:listChannels"),
        "folder": (workspace.id_at("/Engineering/Backend"), "ro:listChannels"),
    }[place]
    before = sync.snapshot()
    for name, (response, status, cause) in FAULTS.items():
        source.intercept = lambda channel, command, it=response: it if (channel, command[0]) == spot else None
        error = failure(sync.run, concurrent=False)
        assert (error.status, error.try_later) == (status, status in (429, 503)), name
        assert cause in error.message
        assert sync.mirror == before
    source.intercept = lambda channel, command: None
    assert sync.run().row_count == 0


@pytest.mark.parametrize("padding", [0, 255], ids=["whole", "where the message is cut"])
def test_the_url_stays_secret_when_leverice_repeats_it(
    fibery, service, sync, source, account, caplog, capfd, padding
):
    caplog.set_level(logging.DEBUG)
    message = f"{'x' * padding} {account['webapi_url']} is suspended"
    source.intercept = lambda channel, command: JSONResponse({"status": "failed", "message": message})
    errors = [
        failure(sync.run),
        failure(fibery.reconnect, account, {}),
        failure(fibery.datalist, account, "leverice_root_channels"),
        failure(fibery.execute, account, "leverice_invite_user", {"email": "new@example.org"}),
    ]
    assert all("[hidden]" in error.message for error in errors)
    stored = b"".join(path.read_bytes() for path in service.data_dir.iterdir()).decode("latin-1")
    everything = f"{errors} {caplog.text} {capfd.readouterr()} {stored}"
    assert source.secrets()[0][:8] not in everything


def test_the_account_is_named_after_its_people_and_not_its_url(account):
    assert account["name"] == "Leverice (example.org)"


def test_a_url_may_be_pasted_untidily(fibery, account):
    url = account["webapi_url"]
    untidy = f" {url[:40].replace('http', 'HTTP', 1)}\r\n{url[40:]}/\n"
    assert fibery.connect("leverice", {"webapi_url": untidy})["name"] == account["name"]


def test_a_url_that_was_cut_short_is_refused_with_the_remedy(fibery, account):
    error = failure(fibery.connect, "leverice", {"webapi_url": account["webapi_url"][:-1]})
    assert (error.status, "Paste the whole link" in error.message) == (401, True)
