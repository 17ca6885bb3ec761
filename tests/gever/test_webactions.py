import httpx
import pytest

from sandbox.gever.content import DOCUMENT, DOSSIER
from tests.gever.helpers import names, refusal

LINK = {"title": "In Fibery öffnen", "target_url": "https://example.org/öffnen?id={uid}"}
ICON = "data:image/png;base64,aWNvbg=="


def test_create(act, gever):
    limits = {
        "types": "Dossier, document",
        "groups": "|fd_bau|\nfd_users",
        "permissions": "EDIT,add:document",
    }
    act("create_webaction", **LINK, **limits, display="Add Menu", icon_data=ICON, order=" 0", enabled="no")
    expected = {
        "target_url": "https://example.org/%C3%B6ffnen?id={uid}",
        "display": "add-menu",
        "mode": "blank",
        "scope": "global",
        "order": 0,
        "enabled": False,
        "icon_data": ICON,
        "types": [DOCUMENT, DOSSIER],
        "groups": ["fd_users", "fd_bau"],
        "permissions": [f"add:{DOCUMENT}", "edit"],
    }
    assert {name: gever.webactions.by_id[1][name] for name in expected} == expected


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        ({"order": "101"}, "0 to 100"),
        ({"mode": "modal"}, "self, blank"),
        ({"scope": "recursive"}, "global, context"),
        ({"types": "opengever.task.task"}, DOSSIER),
        ({"permissions": "view"}, "manage-security"),
        ({"display": "title-buttons"}, "needs an icon"),
        ({"icon_name": "fa-map"}, "allows no icon"),
        ({"display": "add-menu", "icon_name": "fa-map", "icon_data": ICON}, "not both"),
        ({"display": "add-menu", "icon_data": "data:image/png;base64,?"}, "Base64"),
        ({"display": "add-menu", "icon_name": '"><b>'}, "Font Awesome"),
        ({"target_url": "example.org/open"}, "whole address"),
        ({"target_url": "https://example.org/{title}"}, "{uid}"),
        ({"target_url": "https://example.org/?context=1"}, "adds itself"),
    ],
)
def test_the_rules_are_checked_first(act, gever, args, cause):
    error = refusal(act, "create_webaction", **LINK | args)
    assert (error.status, cause in error.message) == (400, True)
    assert "POST @webactions" not in gever.requests


def test_a_unique_name_that_is_taken(act):
    error = refusal(act, "create_webaction", **LINK, unique_name="geoportal")
    assert (error.status, "already exists" in error.message, "[(" in error.message) == (409, True, False)


def test_update_changes_only_what_is_given(act, gever, url):
    stored = gever.webactions.by_id[0]
    for order, target in enumerate(["0", "|0|", "geoportal", stored["title"], f"{url}/fd/@webactions/0"]):
        act("update_webaction", webaction=target, order=order, title="")
        assert (stored["order"], stored["title"]) == (order, "Im Geoportal öffnen")
    act("update_webaction", webaction="0", icon_data=ICON)
    assert (stored["icon_name"], stored["icon_data"]) == (None, ICON)
    assert "allows no icon" in refusal(act, "update_webaction", webaction="0", display="user-menu").message
    act("update_webaction", webaction="0", display="user-menu", clear="icon, types")
    assert (stored["display"], stored["icon_data"], stored["types"]) == ("user-menu", None, [])
    assert "Nothing" in refusal(act, "update_webaction", webaction="0").message
    assert "both" in refusal(act, "update_webaction", webaction="0", comment="x", clear="comment").message


def test_delete_takes_an_exact_target(act, gever):
    act("create_webaction", **LINK | {"title": "0"})
    assert refusal(act, "delete_webaction", webaction="Geoportal").status == 404
    assert "|0| (Im Geoportal öffnen), |1| (0)" in refusal(act, "delete_webaction", webaction="0").message
    act("delete_webaction", webaction="|0|")
    assert list(gever.webactions.by_id) == [1]


def test_without_the_role_nothing_is_removed(act, synced, gever):
    sync = synced("webaction")
    gever.webactions.allowed = False
    assert "WebActionManager" in refusal(sync.run).message
    assert "WebActionManager" in refusal(act, "create_webaction", **LINK).message


def sync_links(gever):
    return [each for each in gever.webactions.by_id.values() if each["title"] == "Sync to Fibery now"]


@pytest.mark.parametrize("settings", [{"watch_interval": 3600}])
def test_the_sync_link_wakes_the_watcher_and_ends_with_the_account(fibery, account, synced, gever, clock):
    sync, budget = synced("dossier", sync_link=True), gever.content.titled("Budget")
    gever.content.edit(budget, title="Budget 2026")
    sync.enable_webhooks()
    sync.wait_for(lambda mirror: "Budget 2026" in names(sync, "dossier"))
    (link,) = sync_links(gever)
    gever.content.edit(budget, title="Budget 2027")
    clock.advance(300)
    page = httpx.get(link["target_url"], params={"context": "<x>", "orgunit": "fd"}, trust_env=False)
    assert page.status_code == 200
    sync.wait_for(lambda mirror: "Budget 2027" in names(sync, "dossier"))
    sync.enable_webhooks()
    assert sync_links(gever) == [link]
    fibery.delete_account(account)
    assert list(gever.webactions.by_id) == [0]


def test_the_sync_link_is_opt_in(synced, gever):
    sync = synced("dossier")
    for wanted in (False, True, False):
        sync.reconfigure(filter={"gever_sync_link": wanted})
        sync.enable_webhooks()
        assert len(sync_links(gever)) == wanted


def test_a_missing_role_does_not_fail_the_installation(synced, gever):
    gever.webactions.allowed = False
    assert synced("dossier", sync_link=True).enable_webhooks()["id"]
    assert not sync_links(gever)
