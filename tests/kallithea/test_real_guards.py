"""What Kallithea's API would let an action ruin."""

import httpx
import pytest

from connectors import Http, Reply
from connectors.kallithea.actions import remotes
from connectors.kallithea.client import Client
from fibery_simulator import AppError
from tests.kallithea.mirrors import git

pytestmark = [pytest.mark.real, pytest.mark.xdist_group("kallithea")]


def everyone(server, name):
    members = server.api("get_repo", repoid=name)["members"]
    return next(member["permission"] for member in members if member["name"] == "default").partition(".")[2]


def heads(server, name):
    return server.api("get_repo", repoid=name, with_revision_names=True)["branches"]


async def apart(url):
    """In place of the look-up of addresses: no two host names share one."""
    return {url.hostname}


@pytest.fixture(scope="module")
def vault(server):
    """A group that Bob administers, with a repository that he may not see."""
    server.api("create_repo_group", group_name="vault", owner="bob")
    server.api("create_repo_group", group_name="inner", parent="vault")
    for name, private in [("vault/open", False), ("vault/inner/secret", True)]:
        server.api("create_repo", repo_name=name, repo_type="git", private=private)
    return {"repository_group": "vault", "recursive": "yes"}


@pytest.mark.parametrize(("user", "level"), [("default", "write"), (" Default ", "admin"), ("|1|", "read")])
def test_a_recursive_grant_to_everyone_skips_private_repositories(act, server, vault, user, level):
    act("grant_repository_group_permission", **vault, user=user, permission=level)

    assert (everyone(server, "vault/open"), everyone(server, "vault/inner/secret")) == (level, "none")
    assert (
        server.api("get_repo_group", repogroupid="vault/inner")["members"][0]["permission"]
        == f"group.{level}"
    )


@pytest.mark.parametrize(
    "user", ["default", "1", "#01", "0" * 30 + "1", "|1|", "١", "{url}/_admin/users/1/edit"]
)
def test_an_ordinary_key_cannot_reach_everyones_permission_by_another_spelling(act, server, vault, user):
    args = {**vault, "by": "bob", "user": user.format(url=server.url)}
    with pytest.raises(AppError, match="may be private"):
        act("grant_repository_group_permission", **args, permission="read")
    with pytest.raises(AppError, match="cannot be revoked"):
        act("revoke_repository_group_permission", **args)
    assert everyone(server, "vault/inner/secret") == "none"


def test_a_groups_administrator_cannot_lock_themselves_out(act, vault):
    with pytest.raises(AppError, match="lock itself out"):
        act("grant_repository_group_permission", **vault, by="bob", user="bob@example.org", permission="read")
    with pytest.raises(AppError, match="lock itself out"):
        act("revoke_repository_group_permission", **vault, by="bob", user="|4|")


@pytest.mark.parametrize("number", ["{}", "#00{}"])
def test_an_inactive_user_is_known_by_any_spelling_of_the_number(act, server, vault, number):
    server.api("add_user_to_user_group", usergroupid="developers", userid="dave")
    dave = number.format(server.api("get_user", userid="dave")["user_id"])
    with pytest.raises(AppError, match="not active"):
        act("grant_repository_group_permission", **vault, by="bob", user=dave, permission="read")


def test_changing_a_repository_needs_no_right_to_create_one(act, server):
    server.api("create_repo", repo_name="bobs", repo_type="git", owner="bob")
    number = "(select permission_id from permissions where permission_name = ?)"
    swap = f"update user_to_perm set permission_id = {number} where permission_id = {number}"
    server.sql(swap, "hg.create.none", "hg.create.repository")
    try:
        act("update_repository", by="bob", repository="bobs", description="Changed")
        with pytest.raises(AppError, match="no permission to create"):
            act("update_repository", by="bob", repository="bobs", name="renamed")
    finally:
        server.sql(swap, "hg.create.repository", "hg.create.none")
    assert server.api("get_repo", repoid="bobs")["description"] == "Changed"


def test_a_private_fork_does_not_copy_everyones_permission(act, server):
    act(
        "fork_repository",
        by="bob",
        repository="platform/web",
        name="shy",
        private="yes",
        copy_permissions="yes",
    )
    assert everyone(server, "shy") == "none"
    assert "developers" in [member["name"] for member in server.api("get_repo", repoid="shy")["members"]]


def test_a_pull_never_discards_a_commit_unasked(act, server):
    server.fork("platform/web", "upstream")
    server.fork("upstream", "downstream")
    theirs, ours = server.clone("upstream"), server.clone("downstream")
    ahead = theirs.commit("Upstream", 9)
    theirs.push("master")
    ours.branch("mine")
    mine = ours.commit("On a branch that only the fork has", 9)
    ours.push("mine")
    act("pull_repository", repository="downstream")
    assert heads(server, "downstream").items() >= {"master": ahead, "mine": mine}.items()

    ours.push("mine:master")
    # Now the origin has the commit too, but not on that branch.
    theirs.run("fetch", ours.path, "mine:elsewhere")
    for _ in range(2):
        with pytest.raises(AppError, match=r"branch master of downstream .* would discard") as refusal:
            act("pull_repository", repository="downstream")
        theirs.push("elsewhere")
    assert (refusal.value.status, heads(server, "downstream")["master"]) == (409, mine)

    act("pull_repository", repository="downstream", overwrite="yes")
    assert heads(server, "downstream")["master"] == ahead


def test_a_pull_is_refused_where_kallithea_hides_a_branch(act, server):
    for origin, name in [("platform/web", "above"), ("above", "below")]:
        server.fork(origin, name)
    # Kallithea shows one of two refs with a name. Which one is up to chance, so the other is left out.
    git(server, "below", "update-ref", "refs/remotes/origin/feature", "master")
    git(server, "below", "update-ref", "-d", "refs/heads/feature")
    with pytest.raises(AppError, match="has the name of the branch feature"):
        act("pull_repository", repository="below")

    git(server, "above", "symbolic-ref", "HEAD", "refs/heads/gone")
    assert not heads(server, "above")
    with pytest.raises(AppError, match="cannot read the branches"):
        act("pull_repository", repository="below")


def test_a_pull_sees_a_branch_that_a_tag_hides_on_both_sides(act, server, monkeypatch):
    def put(repository, names, commit):
        script = "".join(f"update refs/{name} {commit}\n" for name in names)
        git(server, repository, "update-ref", "--stdin", input=script)

    # Kallithea shows the tag or the branch by chance, so there are many.
    twins = {f"r&d-{number}" for number in range(40)}
    server.fork("platform/web", "released")
    put("released", [f"{kind}/{name}" for kind in ("heads", "tags") for name in twins], "master~2")
    server.fork("released", "patched")
    hidden = min(twins - {*heads(server, "released"), *heads(server, "patched")})
    put("released", [f"heads/{hidden}"], "master")
    act("pull_repository", repository="patched")

    own = git(server, "patched", "commit-tree", "-p", "master", "-m", "Own", "master^{tree}")
    put("patched", [f"heads/{hidden}"], own)
    with pytest.raises(AppError, match=f"branch {hidden} of patched .* would discard"):
        act("pull_repository", repository="patched")

    async def blocked_by_a_proxy(*path):
        return None

    monkeypatch.setattr(Client, "view", blocked_by_a_proxy)
    with pytest.raises(AppError, match="changelog page of patched cannot be read"):
        act("pull_repository", repository="patched")
    assert git(server, "patched", "rev-parse", f"heads/{hidden}") == own


def test_a_pull_from_a_git_remote_needs_consent_and_another_server(act, server):
    repo_id, change = (
        server.fork("payroll", "mirror"),
        "update repositories set clone_uri = ? where repo_id = ?",
    )
    server.sql(change, str(server.repositories / "payroll"), repo_id)
    with pytest.raises(AppError, match=r"cannot tell whether.*Overwrite"):
        act("pull_repository", repository="mirror")
    server.sql(change, f"http://localhost:{server.port}/payroll", repo_id)
    with pytest.raises(AppError, match="same Kallithea"):
        act("pull_repository", repository="mirror", overwrite="yes")


@pytest.mark.parametrize("host", ["localhost", "LocalHost.", "a:b@localhost", "127.1", "2130706433"])
def test_the_same_server_under_another_name_is_refused(act, server, host):
    remote = f"http://{host}:{server.port}/payroll"
    with pytest.raises(AppError, match="same Kallithea"):
        act("import_repository", name="itself", remote=remote, type="git")
    with pytest.raises(AppError, match="same Kallithea"):
        act("update_repository", repository="mobile", remote=remote)


def test_the_same_server_under_another_scheme_is_refused(act, server):
    with pytest.raises(AppError, match="same Kallithea"):
        act("import_repository", name="itself", remote=f"git://localhost:{server.port}/payroll", type="git")


@pytest.mark.parametrize("reachable", [True, False])
def test_the_same_server_is_known_where_addresses_differ(act, server, monkeypatch, reachable):
    """By its sessions, or else by its port and the name of a repository."""

    async def not_tried(client, sites):
        return None

    monkeypatch.setattr(remotes, "_addresses", apart)
    if not reachable:
        monkeypatch.setattr(remotes, "_shares_sessions", not_tried)
    with pytest.raises(AppError, match="same Kallithea"):
        act("import_repository", name="itself", remote=f"http://localhost:{server.port}/payroll", type="git")


@pytest.mark.parametrize("status", [404, 500])
def test_a_passing_error_page_does_not_make_it_another_server(act, server, monkeypatch, status):
    request, pages = Http.request, [status]

    async def through_a_proxy(http, method, url, **options):
        assert not options.get("write"), "Kallithea would hang"
        if "//localhost" in url and pages:
            return Reply("Kallithea", pages.pop(), httpx.Headers(), b"<html>Error</html>")
        return await request(http, method, url, **options)

    monkeypatch.setattr(remotes, "_addresses", apart)
    monkeypatch.setattr(Http, "request", through_a_proxy)
    with pytest.raises(AppError, match="same Kallithea"):
        act("import_repository", name="itself", remote=f"http://localhost:{server.port}/payroll", type="git")
    assert not pages


def test_a_user_who_owns_a_gist_is_not_deleted(act, server):
    server.api("create_user", username="gina", email="gina@example.org")
    server.api("create_gist", "gina", description="Recipes", files={"a.txt": {"content": "1"}})
    server.api("edit_reviewers", pull_request_id=1, add="gina")
    server.api("comment_pullrequest", "gina", pull_request_id=1, status="approved")
    with pytest.raises(AppError, match=r'gina owns gist \d+ "Recipes"'):
        act("delete_user", user="gina@example.org")

    act("delete_gist", by="gina", gist="Recipes")
    act("delete_user", user="gina")

    for page in ("/_admin/gists", "/_1/pull-request/1"):
        assert server.http.get(page, headers={"Authorization": f"Bearer {server.key()}"}).status_code == 200
    assert server.api("get_repo", repoid=1, with_pullrequests=True)["pull_requests"]


def test_a_pull_request_with_a_hidden_target_takes_no_comment(act, server):
    server.fork("platform/web", "hidden")
    server.fork("hidden", "shown")
    number = server.open_pull_request("admin", "shown", "hidden", "Quiet")
    server.api("update_repo", repoid="hidden", private=True)
    with pytest.raises(AppError, match="may not read the target"):
        act("comment_on_pull_request", by="carol", pull_request=number, comment="Hello")
