"""Repositories as they really are, and whether their pull requests are merged."""

from collections import Counter

import pytest

from connectors.kallithea.client import Client, history
from connectors.kallithea.walks import commits
from sandbox.kallithea.sample import ALICE
from tests.commonmark import plain_text
from tests.kallithea.mirrors import (
    IDENTITY,
    assert_fresh,
    cost,
    delta,
    git,
    names,
    row,
    rows,
    synced,
    warnings,
)

pytestmark = [pytest.mark.real, pytest.mark.xdist_group("kallithea")]

HISTORY = ["repository", "branch", "tag", "commit"]


@pytest.fixture
def account(fibery, server):
    return fibery.connect(*server.account())


def append(server, name, message, date):
    tree, parent = git(server, name, "rev-parse", "master^{tree}", "master").split()
    text = f"tree {tree}\nparent {parent}\nauthor {ALICE} {date}\ncommitter {ALICE} {date}\n\n{message}\n"
    commit = git(server, name, "hash-object", "-t", "commit", "-w", "--literally", "--stdin", input=text)
    git(server, name, "update-ref", "refs/heads/master", commit)
    return commit


def test_a_commit_that_kallithea_cannot_parse_is_the_only_one_left_out(
    fibery, account, server, monkeypatch, service
):
    monkeypatch.setattr(history, "WINDOW", 8)
    monkeypatch.setattr(commits, "SHORT", 4)
    server.api("create_repo", repo_name="odd", repo_type="git")
    server.import_history("odd", 12)
    repo_id = server.api("get_repo", repoid="odd")["repo_id"]
    bad = append(server, "odd", "Unreadable", "18446743887488505614 +42707004")
    assert server.reply("get_changesets", repoid=repo_id)["error"]
    sync = synced(fibery, account, HISTORY, repositories=[repo_id])
    assert len(rows(sync, "commit")) == 12
    for number in range(6):
        append(server, "odd", f"Later {number}", f"{1750000000 + number} +0000")

    delta(sync)

    assert {each["hash"] for each in rows(sync, "commit")} == set(
        git(server, "odd", "rev-list", "--all").split()
    ) - {bad}
    assert_fresh(sync)
    assert cost(server, sync)["get_changesets"] == 0
    assert delta(sync).row_count == 0
    append(server, "odd", "Last", "1760000000 +0000")
    assert cost(server, sync)["get_changesets"] == 1
    assert rows(sync, "commit", name="Last")
    assert f"Commits of odd are left out, because Kallithea cannot parse them: {bad}." in warnings(service)


@pytest.mark.parametrize("plain", [0, 12])
def test_tags_on_tags_files_and_trees(fibery, account, server, plain):
    name = f"tagged-{plain}"
    server.api("create_repo", repo_name=name, repo_type="git")
    server.import_history(name, 15)
    commit, file = git(server, name, "rev-parse", "master~1", "master:counter").split()
    for tag, target in [("inner", commit), ("outer", "inner"), ("key", file)]:
        git(server, name, "tag", "-a", "-m", tag, tag, target)
    git(server, name, "tag", "tree", "master^{tree}")
    refs = "".join(f"create refs/tags/v{number} master~{number + 2}\n" for number in range(plain))
    git(server, name, "update-ref", "--stdin", input=refs or "verify refs/tags/none\n")
    repo_id = server.api("get_repo", repoid=name)["repo_id"]
    sync = fibery.create_sync(
        account, [f"kallithea_{k}" for k in HISTORY], {"kallithea_repositories": [repo_id]}
    )

    assert cost(server, sync)["get_changeset"] == (3 if plain else 4)

    linked = row(sync, "commit", hash=commit)["id"]
    assert (
        row(sync, "tag", name="outer", hash=commit)["commit"]
        == row(sync, "tag", name="inner")["commit"]
        == linked
    )
    assert names(sync, "tag", commit=None) == ["key", "tree"]
    assert sync.dangling_links() == []
    assert cost(server, sync)["get_changeset"] == 0


def test_an_authors_address_is_found_wherever_kallithea_finds_it(fibery, account, server):
    repo_id, work = server.fork("platform/tools/cli", "authors"), server.clone("authors")
    spellings = [
        "Alice Archer alice@example.org",
        "ALICE@example.org (Alice Archer)",
        "Alice Archer <mailto:alice@example.org>",
    ]
    hashes = [
        work.commit(f"Fix __init__.py for List<String>\n* #{day}", day, author=author)
        for day, author in enumerate(spellings, 10)
    ]
    work.push()

    sync = synced(fibery, account, ["user", "commit"], repositories=[repo_id])

    for day, commit in enumerate(hashes, 10):
        found = row(sync, "commit", hash=commit, authorName="Alice Archer", references=f"[#{day}]")
        assert (
            found["authorEmail"]
            == server.api("get_changeset", repoid=repo_id, raw_id=commit)["author"]["email"]
        )
        assert found["author"] == row(sync, "user", username="alice")["id"]
        assert plain_text(found["message"]) == f"Fix __init__.py for List<String>\n* #{day}"


def test_pull_requests_stay_linked_under_another_clone_url(fibery, account, server):
    server.api("create_repo_group", group_name="repos")
    server.fork("payroll", "repos/web-fork")
    sync = synced(fibery, account, ["repository", "commit", "pull_request"], repositories=["1", "7"])
    before = row(sync, "pull_request", number=1, source="|7|")
    try:
        for template in (
            "{scheme}://{hostname}/repos/{repo}",
            "ssh://git@{hostname}/{repo}.git",
            "{scheme}://{netloc}/r/{repoid}",
        ):
            server.form("_admin/settings/visual", clone_uri_tmpl=template, **VISUAL)
            assert server.api("get_pullrequest", pullrequest_id=1)["org_repo_url"] != f"{server.url}/web-fork"
            delta(sync)
            assert row(sync, "pull_request", number=1) == before
    finally:
        server.form("_admin/settings/visual", clone_uri_tmpl="{scheme}://{user}@{netloc}/{repo}", **VISUAL)


VISUAL = {
    "dashboard_items": 100,
    "admin_grid_items": 25,
    "gravatar_url": "none",
    "clone_ssh_tmpl": "ssh://{hostname}/{repo}",
}


def test_the_warning_names_a_submodule_whose_name_is_not_its_path(fibery, account, server, service):
    repo_id, work = server.fork("payroll", "modular"), server.clone("modular")
    (work.path / "vendor/lib").mkdir(parents=True)
    work.run("update-index", "--add", "--cacheinfo", f"160000,{'a' * 40},vendor/lib")
    work.commit(
        "Add it", 9, ".gitmodules", content=b'[submodule "lib"]\n\turl = ../lib\n\tpath = vendor/lib\n'
    )
    work.push()

    synced(fibery, account, ["file"], repositories=[repo_id])

    assert 'the submodule "lib" has the path "vendor/lib"' in warnings(service)


def test_files_stay_when_kallithea_loses_sight_of_the_tip(fibery, account, server, service, monkeypatch):
    """It then says that the tip does not exist, in the words that it has for a deleted repository."""
    repo_id = server.fork("payroll", "flickering")
    sync = synced(fibery, account, ["file"], repositories=[repo_id])
    append(server, "flickering", "Unannounced", "1760000000 +0000")
    ask = Client.commit_hash

    async def while_git_fails(*args):
        git(server, "flickering", "symbolic-ref", "HEAD", "refs/heads/gone")
        try:
            return await ask(*args)
        finally:
            git(server, "flickering", "symbolic-ref", "HEAD", "refs/heads/master")

    monkeypatch.setattr(Client, "commit_hash", while_git_fails)
    delta(sync)

    assert rows(sync, "file")
    assert "flickering cannot be read" in warnings(service)


@pytest.mark.parametrize("origin", ["platform/web", "platform/tools/cli"], ids=["git", "hg"])
def test_merged_follows_the_target(fibery, account, server, origin):
    target = f"target-{len(origin)}"
    repo_id, _ = server.fork(origin, target), server.fork(target, f"{target}-fork")
    fork, work = server.clone(f"{target}-fork"), server.clone(target)
    fork.run("checkout", "feature")
    last = fork.commit("Only in the fork", 9, "fork.txt")
    fork.push()
    own = server.open_pull_request("admin", target, target, "PROJ-7: own", "Fixes #12")
    forked = server.open_pull_request("admin", f"{target}-fork", target, "Forked")
    sync = synced(fibery, account, ["pull_request"], repositories=[repo_id])

    def merged():
        delta(sync)
        assert_fresh(sync)
        return {found["number"] for found in rows(sync, "pull_request", merged=True)}

    def merge(commit):
        if work.kind == "git":
            work.run(*IDENTITY, "merge", "--no-ff", "-X", "ours", "-m", "Merge", commit)
        else:
            work.run("merge", "--tool", ":local", commit)
            work.run("commit", "-m", "Merge", "-u", ALICE)
        work.push()

    assert row(sync, "pull_request", number=own, merged=False)["references"] == "[PROJ-7] [#12]"
    # A message that names a commit does not merge it.
    before = work.commit(
        f"Prepare for {server.api('get_pullrequest', pullrequest_id=own)['org_ref_parts'][2]}", 10
    )
    work.push()
    assert merged() == set()
    merge("origin/feature" if work.kind == "git" else "feature")
    assert merged() == {own}
    server.api("comment_pullrequest", pull_request_id=own, close_pr=True)
    work.run(*(("fetch", fork.path, "feature") if work.kind == "git" else ("pull", fork.path)))
    merge(last)
    assert merged() == {own, forked}
    assert row(sync, "pull_request", number=forked)["state"] == "Open"
    assert cost(server, sync) == Counter(get_user=1, get_users=1, get_repos=1, get_repo=1)

    if work.kind == "git":
        work.push(f"{before}:refs/heads/master")
    else:
        work.run("commit", "--close-branch", "-m", "Close", "-u", ALICE)
        work.push()
        assert merged() == {own, forked}
        assert not cost(server, sync)["get_changesets"]
        work.run(
            "-R",
            server.repositories / target,
            "--config",
            "extensions.strip=",
            "strip",
            "-r",
            f"children({before})",
        )
    assert merged() == set()


def test_many_pull_requests_are_answered_by_one_listing(fibery, account, server):
    repo_id = server.fork("platform/web", "busy")
    numbers = [server.open_pull_request("admin", "busy", "busy", "Again") for _ in range(4)]
    server.clone("busy").push("origin/feature:refs/heads/master")
    sync = fibery.create_sync(account, ["kallithea_pull_request"], {"kallithea_repositories": [repo_id]})

    assert cost(server, sync)["get_changesets"] == 1
    assert sorted(found["number"] for found in rows(sync, "pull_request", merged=True)) == numbers
