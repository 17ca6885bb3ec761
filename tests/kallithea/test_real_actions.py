"""Each action's effect on the real Kallithea."""

import time
from pathlib import Path

import pytest

from connectors.kallithea import Kallithea
from connectors.kallithea.actions import remotes
from fibery_simulator import AppError
from sandbox.kallithea.sample import DAY
from tests.servers.kallithea import real_kallithea

pytestmark = [pytest.mark.real, pytest.mark.xdist_group("kallithea")]

TEXT = ' /"Quoted" && <b>$(x)</b> `y`\nзначит 🚀\n'


def repository(server, name):
    (repo_id,) = [found["repo_id"] for found in server.api("get_repos") if found["repo_name"] == name]
    return server.api("get_repo", repoid=repo_id)


def repositories(server):
    return {found["repo_name"] for found in server.api("get_repos")}


def groups(server):
    return {group["group_name"]: group for group in server.api("get_repo_groups")}


def rights(holder):
    return {member["name"]: member["permission"].partition(".")[2] for member in holder["members"]}


def test_create_repository_with_its_groups(act, server):
    # A subgroup with the name of a top-level group is one that Kallithea's API refuses.
    act("create_repository", name=" /clients/platform/ app/ ", type=" GIT ", description=TEXT)
    act("create_repository", name="Clients/docs", type="mercurial", description="")

    app = repository(server, "clients/platform/app")
    assert (app["repo_type"], app["description"], app["private"]) == ("git", TEXT, False)
    assert groups(server)["clients/platform"]["repositories"] == ["clients/platform/app"]
    assert (server.repositories / "clients/platform/app/HEAD").exists()
    assert repository(server, "clients/docs")["repo_type"] == "hg"


def test_a_group_typed_with_a_combining_mark_is_the_same_group(act, server):
    act("create_repository", name="Führung/plans")
    act("create_repository", name="Fu\u0308hrung/notes")
    assert sorted(groups(server)["Führung"]["repositories"]) == ["Führung/notes", "Führung/plans"]


def test_a_new_repository_is_private_where_that_is_the_servers_default(act, server):
    setting = "update settings set app_settings_value = ? where app_settings_name = 'default_repo_private'"
    server.sql(setting, "True")
    try:
        act("create_repository", by="bob", name="bobs-own")
    finally:
        server.sql(setting, "False")
    created = repository(server, "bobs-own")
    assert (created["private"], created["owner"]) == (True, "bob")


@pytest.fixture(scope="module")
def upstream():
    with real_kallithea() as other:
        other.pushes_over_http = False
        yield other


def test_import_repository_and_pull_from_its_remote(act, server, upstream):
    remote = upstream.url.replace("://", "://admin:admin-pass@") + "/platform/tools/cli"
    act("import_repository", name="imported", remote=remote, type="hg", private="yes", owner="bob")
    imported = repository(server, "imported")
    assert (imported["private"], imported["owner"]) == (True, "bob")
    work = upstream.clone("platform/tools/cli")
    pushed = work.commit("Upstream", 9)
    work.push()
    act("pull_repository", repository="imported")
    with pytest.raises(AppError, match="can reach the remote") as refusal:
        act("import_repository", name="unreachable", remote=f"{upstream.url}/nothing", type="git")
    assert refusal.value.status == 400
    assert server.api("get_changesets", repoid="imported")[-1]["raw_id"] == pushed


def test_a_git_mirror_is_pulled_for_as_long_as_its_branches_only_move_forward(act, server, upstream):
    def master():
        return server.api("get_repo", repoid="tracking", with_revision_names=True)["branches"]["master"]

    remote = upstream.url.replace("://", "://admin:admin%2Dpass@") + "/platform/web"
    server.fork("platform/web", "tracking")
    server.sql("update repositories set clone_uri = ? where repo_name = 'tracking'", remote)
    work = upstream.clone("platform/web")
    ahead = work.commit("Upstream", 9)
    work.push("master", "master:refs/heads/new")
    act("pull_repository", repository="tracking")
    assert master() == ahead

    # The remote still has the commit on another branch, and then not at all.
    work.run("reset", "--hard", "HEAD~")
    amended = work.commit("Amended", 10)
    for ref in ("master", ":new"):
        work.push(ref)
        with pytest.raises(AppError, match=r"branch master of tracking .* would discard"):
            act("pull_repository", repository="tracking")
    assert master() == ahead
    act("pull_repository", repository="tracking", overwrite="yes")
    assert master() == amended

    server.sql(
        "update repositories set clone_uri = ? where repo_name = 'tracking'", f"{upstream.url}/payroll"
    )
    with pytest.raises(AppError, match="cannot tell"):
        act("pull_repository", repository="tracking")


def test_a_remote_on_kallitheas_own_machine_is_still_pulled_from(act, server, upstream, monkeypatch):
    """The account names Kallithea by a public address, so the service's loopback is not Kallithea's."""

    async def addresses(url):
        return {"public"} if url.port == server.port else {"loopback"}

    monkeypatch.setattr(remotes, "_addresses", addresses)
    site = upstream.url.replace("://", "://admin:admin-pass@")
    for name, origin in [("local-hg", "platform/tools/cli"), ("local-git", "payroll")]:
        server.fork(origin, name)
        server.sql("update repositories set clone_uri = ? where repo_name = ?", f"{site}/{origin}", name)

    act("pull_repository", repository="local-hg")
    with pytest.raises(AppError, match="cannot tell"):
        act("pull_repository", repository="local-git")
    with pytest.raises(AppError, match="same Kallithea"):
        act("import_repository", name="doubtful", remote=f"{site}/payroll")
    assert server.calls()[::-1].index("pull") < server.calls()[::-1].index("fork_repo")


def test_a_remote_on_the_same_server_is_refused(act, server):
    with pytest.raises(AppError, match="Fork repository"):
        act("import_repository", name="itself", remote=f"{server.url}/payroll")


def test_update_repository(act, server):
    repo_id = server.fork("platform/web", "draft")
    changes = {"private": "TRUE", "downloads": "1", "statistics": "yes", "landing_revision": "feature"}
    act(
        "update_repository",
        repository="draft",
        name="final",
        repository_group="Équipe",
        owner="Bob",
        **changes,
    )
    act("update_repository", repository=f"|{repo_id}|", description=TEXT, private="")

    found = repository(server, "équipe/final")
    assert (found["owner"], found["description"], found["landing_rev"]) == (
        "bob",
        TEXT,
        ["branch", "feature"],
    )
    assert found["private"] is found["enable_downloads"] is found["enable_statistics"] is True
    act("update_repository", repository="équipe/final", name="archive/old/final")
    assert repository(server, "archive/old/final")["repo_id"] == repo_id


def test_a_target_is_found_by_id_name_url_or_row_id(act, server):
    repo_id = server.fork("payroll", "équipe/target")
    page = f"{server.url}/%C3%A9quipe/target"
    with_login = page.replace("://", "://bob@")
    by_id = f"{server.url}/_{repo_id}/changelog"
    for target in (
        repo_id,
        f"|{repo_id}|",
        " ÉQUIPE/target/ ",
        page,
        f"{page}/files/tip?x=1",
        with_login,
        by_id,
    ):
        act("update_repository", repository=target, description=f"By {target}")
        assert repository(server, "équipe/target")["description"] == f"By {target}"


def test_an_all_digit_name_is_never_taken_for_another_repositorys_id(act, server):
    for name in ("2", "2024"):
        act("create_repository", name=name, type="git")
    with pytest.raises(AppError, match=r"More than one repository.*platform/tools/cli \(\|2\|\)"):
        act("delete_repository", repository="2")

    act("delete_repository", repository=f"{server.url}/2")
    act("delete_repository", repository="2024")

    assert repositories(server) & {"2", "2024", "platform/tools/cli"} == {"platform/tools/cli"}


def test_fork_and_delete_repository(act, server):
    act(
        "fork_repository",
        repository="payroll",
        name="forks/first",
        description="Mine",
        owner="bob@example.org",
    )
    act("fork_repository", repository="forks/first", name="second", private="no")
    act("fork_repository", repository="second", name="third")
    first = repository(server, "forks/first")
    assert (first["fork_of"], first["private"], first["owner"]) == ("payroll", True, "bob")
    assert not repository(server, "second")["private"]

    act("delete_repository", repository="forks/first", forks="Detach")
    assert repository(server, "second")["fork_of"] is None
    act("delete_repository", repository="second", forks="delete")
    assert not repositories(server) & {"forks/first", "second", "third"}


def test_rescan_repositories_and_invalidate_cache(act, server):
    work = server.clone("payroll")
    work.run("clone", "--bare", ".", server.repositories / "found")
    act("rescan_repositories")
    assert "found" in repositories(server)

    pushed = work.commit("Behind Kallithea's back", 9)
    work.run("-C", server.repositories / "found", "fetch", work.path, "master:master")
    assert repository(server, "found")["last_changeset"]["raw_id"] != pushed
    act("invalidate_cache", repository="found")
    assert repository(server, "found")["last_changeset"]["raw_id"] == pushed

    (server.repositories / "found").rename(server.folder / "found")
    act("rescan_repositories", remove_obsolete="false")
    assert "found" in repositories(server)
    act("rescan_repositories", remove_obsolete="yes")
    assert "found" not in repositories(server)


def test_lock_repository_says_that_it_is_gone(act):
    with pytest.raises(AppError, match=r"removed in Kallithea 0\.5") as refusal:
        act("lock_repository", repository="payroll")
    assert refusal.value.status == 400


def test_repository_groups(act, server):
    act("create_repository_group", name="labs/optics", description=TEXT, owner="alice")
    optics = groups(server)["labs/optics"]
    assert (optics["group_description"], optics["owner"]) == (TEXT, "alice")
    act(
        "update_repository_group",
        repository_group=f"{server.url}/labs/optics",
        name="lasers",
        description="New",
    )
    assert groups(server)["labs/lasers"]["group_description"] == "New"
    act("delete_repository_group", repository_group=optics["group_id"])
    assert [name for name in groups(server) if name.startswith("labs")] == ["labs"]


def test_users(act, server):
    act(
        "create_user",
        username="erin",
        email=" erin@example.org",
        first_name="Érin",
        password=" p w d ",
        admin="no",
    )
    erin = server.api("get_user", userid="erin")
    assert (erin["firstname"], erin["active"], erin["admin"]) == ("Érin", True, False)
    assert server.http.get(
        "/platform/web/info/refs?service=git-upload-pack", auth=("erin", " p w d ")
    ).is_success

    act("update_user", user="ERIN@example.org", username="eokafor", last_name="Okafor", active="no", email="")
    changed = server.api("get_user", userid=erin["user_id"])
    assert (changed["username"], changed["lastname"], changed["active"]) == ("eokafor", "Okafor", False)
    assert changed["email"] == "erin@example.org"

    act("delete_user", user=f"{server.url}/_admin/users/{erin['user_id']}/edit")
    assert server.reply("get_user", userid="eokafor")["error"].endswith("does not exist")


def test_user_groups(act, server):
    def members():
        return sorted(
            user["username"] for user in server.api("get_user_group", usergroupid="testers")["members"]
        )

    act("create_user_group", name="qa", description=TEXT, owner="bob")
    act("update_user_group", user_group="QA", name="testers")
    group = server.api("get_user_group", usergroupid="testers")
    assert (group["group_description"], group["owner"], group["active"]) == (TEXT, "bob", True)

    # Bob is not told of Carol or Dave, yet a wrong name among them still changes nothing.
    with pytest.raises(AppError, match='No user matches "zoe"'):
        act("add_user_group_members", by="bob", user_group="testers", users="carol, zoe")
    assert members() == []
    act("add_user_group_members", by="bob", user_group="testers", users="alice@example.org, carol\n|6|,")
    act("add_user_group_members", user_group="testers", users="carol")
    assert members() == ["alice", "carol", "dave"]
    act("remove_user_group_members", user_group=f"|{group['users_group_id']}|", users="alice\ndave")
    assert members() == ["carol"]

    act("delete_user_group", user_group="testers")
    assert "testers" not in [found["group_name"] for found in server.api("get_user_groups")]


def test_repository_permissions(act, server):
    act("grant_user_permission", repository="mobile", user="carol", permission="Write")
    act("grant_user_permission", repository="mobile", user="Default", permission="repository.none")
    act(
        "grant_user_group_permission",
        by="alice",
        repository="mobile",
        user_group="developers",
        permission="ADMIN",
    )
    assert rights(repository(server, "mobile")) == {
        "default": "none",
        "carol": "write",
        "developers": "admin",
    }

    act("revoke_user_permission", repository="mobile", user="carol")
    act("revoke_user_group_permission", repository="mobile", user_group="developers")
    assert rights(repository(server, "mobile")) == {"default": "none"}


@pytest.mark.parametrize("grantee", [{"user": "carol"}, {"user_group": "developers"}])
def test_repository_group_permissions(act, server, grantee):
    def granted():
        holders = server.api("get_repo_group", repogroupid=2), repository(server, "platform/tools/cli")
        return [rights(holder).get(*grantee.values()) for holder in holders]

    where = {"repository_group": "platform/tools", **grantee}
    act("grant_repository_group_permission", **where, permission="read")
    assert granted() == ["read", None]
    act("grant_repository_group_permission", **where, permission="write", recursive="yes")
    assert granted() == ["write", "write"]
    act("revoke_repository_group_permission", **where, recursive="yes")
    assert granted() == [None, None]


def test_pull_requests(act, server):
    number = server.open_pull_request("bob", "web-fork", "platform/web", "A second try")
    page = f"{server.url}/_1/pull-request/{number}/_/feature#comment-1"

    act("edit_reviewers", by="bob", pull_request=f"#{number}", add="alice\ncarol")
    act("edit_reviewers", pull_request="a second try", remove="Alice")
    act("comment_on_pull_request", by="carol", pull_request=page, comment=TEXT)
    act("vote_on_pull_request", by="carol", pull_request=f"|{number}|", vote=" Approve ")
    with pytest.raises(AppError, match="No permission to close"):
        act("close_pull_request", by="carol", pull_request=number)
    act("close_pull_request", by="bob", pull_request=number, comment="Done")

    request = server.api("get_pullrequest", pullrequest_id=number)
    assert (request["status"], request["reviewers"]) == ("closed", [{"username": "carol"}])
    assert [(c["username"], c["text"]) for c in request["comments"] if c["text"]] == [
        ("carol", TEXT),
        ("bob", "Done"),
    ]
    assert (request["statuses"][-1]["reviewer"], request["statuses"][-1]["status"]) == ("carol", "approved")


def test_gists(act, server):
    act("create_gist", by="carol", content=TEXT, file_name="notes.md", description="Mine", lifetime="1440")
    (gist,) = server.api("get_gists", "carol")
    assert (gist["type"], gist["description"]) == ("private", "Mine")
    assert gist["expires"] == pytest.approx(time.time() + DAY, abs=600)
    raw = server.http.get(f"{gist['url']}/tip/raw/notes.md", params={"api_key": server.key("carol")})
    assert raw.text == TEXT

    act("delete_gist", by="carol", gist=gist["url"])
    assert server.api("get_gists", "carol") == []


REFUSED = [
    ("create_repository", {"name": "platform/web"}, 409, "already exists"),
    ("create_repository", {"name": "Platform/WEB"}, 409, "platform/web already exists"),
    ("create_repository", {"name": "platform"}, 409, "already exists"),
    ("create_repository", {"name": "payroll/inner"}, 409, "as a repository"),
    ("create_repository", {"name": "fresh/two words"}, 400, "team/new-project"),
    ("create_repository", {"name": "fresh/../outside"}, 400, "team/new-project"),
    ("create_repository", {"name": "_1"}, 400, "keeps for itself"),
    ("create_repository", {"name": "1/inner"}, 400, "number"),
    ("create_repository", {"name": "fresh/new", "type": "svn"}, 400, "git, hg"),
    ("create_repository", {"by": "bob", "name": "fresh/new"}, 400, "administrator"),
    ("create_repository", {"name": ""}, 400, "required"),
    ("import_repository", {"name": "fresh/new", "remote": "payroll"}, 400, "clone address"),
    ("update_repository", {"repository": "payroll"}, 400, "nothing to change"),
    ("update_repository", {"repository": "payroll", "name": "handbook"}, 409, "already exists"),
    ("update_repository", {"repository": "payroll", "repository_group": "/"}, 400, "to the top"),
    (
        "update_repository",
        {"repository": "payroll", "name": "a/b", "landing_revision": "x"},
        404,
        "branch:master",
    ),
    ("update_repository", {"repository": "payroll", "private": "maybe"}, 400, "yes or no"),
    ("fork_repository", {"repository": "payroll", "name": "fresh/new", "owner": "zoe"}, 404, "alice"),
    ("fork_repository", {"by": "bob", "repository": "payroll", "name": "mine"}, 404, "No repository"),
    ("delete_repository", {"repository": "PAYROLL"}, 404, "exactly.*payroll"),
    ("delete_repository", {"repository": "http://127.0.0.1:1/payroll"}, 400, "not the page"),
    ("delete_repository", {"repository": "|4:branch:a|"}, 404, "No repository"),
    ("delete_repository", {"repository": "platform/web"}, 409, "has forks"),
    ("pull_repository", {"repository": "payroll"}, 400, "no remote"),
    ("rescan_repositories", {"by": "bob"}, 400, "administrator"),
    ("delete_repository_group", {"repository_group": "platform"}, 409, "still holds"),
    (
        "update_repository_group",
        {"repository_group": "platform/tools", "name": "équipe/t"},
        400,
        "cannot move",
    ),
    ("create_user", {"username": "ALICE", "email": "other@example.org"}, 409, "already exists"),
    ("create_user", {"username": "new", "email": "Bob@example.org"}, 409, "already exists"),
    ("create_user", {"username": "two words", "email": "new@example.org"}, 400, "j.doe"),
    ("create_user", {"username": "new", "email": "nowhere"}, 400, "email address"),
    ("create_user", {"username": "new", "email": "new@exa(mple.org"}, 400, "email address"),
    ("create_user", {"username": "new", "email": "new@example.org", "password": "short"}, 400, "six"),
    ("update_user", {"user": "bob", "password": "pässword"}, 400, "ASCII"),
    ("update_user", {"user": "admin", "admin": "no"}, 409, "last active administrator"),
    ("update_user", {"user": "|2|", "active": "no"}, 409, "last active administrator"),
    ("delete_user", {"user": "admin"}, 409, "last active administrator"),
    ("delete_user", {"user": "bob"}, 409, "repository web-fork.*pull request #1.*Deactivate"),
    ("create_user_group", {"name": "_qa"}, 400, "start with a letter"),
    ("create_user_group", {"name": "q"}, 400, "two characters"),
    ("create_repository_group", {"name": "fresh/2027"}, 400, "for a number"),
    ("create_repository_group", {"name": "2027/fresh"}, 400, "for a number"),
    ("update_repository_group", {"repository_group": "platform/tools", "name": "7"}, 400, "for a number"),
    ("create_repository", {"by": "bob", "name": "Payroll"}, 409, "already exists"),
    ("update_repository", {"repository": "payroll", "owner": "dave"}, 400, "deactivated"),
    (
        "grant_user_permission",
        {"repository": "payroll", "user": "dave", "permission": "read"},
        400,
        "not active",
    ),
    ("grant_user_permission", {"repository": "|4|", "user": "#1", "permission": "read"}, 400, "is private"),
    (
        "grant_repository_group_permission",
        {"repository_group": "platform", "user_group": "alumni", "permission": "read"},
        400,
        "not active",
    ),
    ("edit_reviewers", {"by": "bob", "pull_request": "1", "add": "1"}, 400, "stands for everyone"),
    ("add_user_group_members", {"by": "bob", "user_group": "alumni", "users": "default"}, 400, "everyone"),
    ("add_user_group_members", {"user_group": "alumni", "users": "alice, zoe"}, 404, "zoe"),
    (
        "grant_user_permission",
        {"repository": "payroll", "user": "bob", "permission": "all"},
        400,
        "read, write",
    ),
    ("revoke_user_permission", {"repository": "payroll", "user": "default"}, 400, "Grant none"),
    ("revoke_repository_group_permission", {"repository_group": "platform"}, 400, "either"),
    ("vote_on_pull_request", {"pull_request": "1", "vote": "bogus"}, 400, "approved, rejected"),
    ("edit_reviewers", {"pull_request": "1", "add": "bob", "remove": "|4|"}, 400, "same user"),
    ("create_gist", {"content": "x", "file_name": "../x"}, 400, "plain name"),
    ("create_gist", {"content": "x", "lifetime": "0"}, 400, "minutes"),
]


def test_what_is_wrong_is_refused_before_any_write(act, server):
    for action, args, status, message in REFUSED:
        before = len(server.calls())
        with pytest.raises(AppError, match=message) as refusal:
            act(action, **args)
        assert refusal.value.status == status, (action, args)
        assert all(call.startswith("get_") for call in server.calls()[before:]), (action, args)


@pytest.mark.parametrize(
    ("action", "args", "message"),
    [
        ("delete_user_group", {"user_group": "developers"}, "assigned to platform/web"),
        ("comment_on_pull_request", {"pull_request": "2", "comment": "Late"}, "already closed"),
        ("comment_on_pull_request", {"pull_request": "999", "comment": "Lost"}, "does not exist"),
        ("delete_repository", {"by": "bob", "repository": "handbook"}, "may not change it"),
    ],
)
def test_kallitheas_own_refusals_are_readable(act, action, args, message):
    with pytest.raises(AppError, match=message) as refusal:
        act(action, **args)
    assert 400 <= refusal.value.status < 500


def test_every_action_is_run_here():
    tests = Path(__file__).read_text().partition("\nREFUSED = ")[0]
    assert [a.id for a in Kallithea.actions if f'"{a.id.removeprefix("kallithea_")}"' not in tests] == []
