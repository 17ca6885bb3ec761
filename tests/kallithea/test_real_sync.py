"""Mirroring the real Kallithea, with each of its traps."""

import shutil
from collections import Counter
from contextlib import contextmanager

import pytest

from connectors.kallithea.client import history
from connectors.kallithea.walks import commits
from fibery_simulator import AppError
from tests.kallithea.mirrors import assert_fresh, cost, delta, names, row, rows, synced
from tests.servers.kallithea import real_kallithea

pytestmark = [pytest.mark.real, pytest.mark.xdist_group("kallithea")]

ORIGINS = {"git": "platform/web", "hg": "platform/tools/cli"}
HISTORY = ["repository", "branch", "tag", "commit"]


@pytest.fixture
def account(fibery, server):
    return fibery.connect(*server.account())


def assert_mirrored(sync, server, repo_id):
    listed = {commit["raw_id"] for commit in server.api("get_changesets", repoid=repo_id)}
    assert {commit["hash"] for commit in rows(sync, "commit", repository=f"|{repo_id}|")} == listed


@pytest.fixture
def untouched(server):
    server.restore()
    yield
    server.restore()


@pytest.mark.usefixtures("untouched")
def test_a_full_sync_then_no_rows_then_a_small_delta(fibery, server):
    sync = fibery.create_sync(fibery.connect(*server.account()))
    full = sync.run()
    assert all(sync.mirror.values())
    assert len(rows(sync, "commit")) == 21
    assert sync.run().row_count == 0
    lists = Counter(get_user=1, get_users=1, get_user_groups=1, get_repo_groups=1, get_repos=1)
    assert cost(server, sync) == lists + Counter(get_gists=5, get_repo=7)

    for name in ("équipe/données", "platform/tools/cli"):
        work = server.clone(name)
        work.commit("Pushed later", 9)
        work.push()
    server.api("update_repo", repoid="platform/web", name="portal")
    server.api("update_user", userid="alice", username="aarcher")
    server.api("delete_repo", repoid="payroll")
    server.api("delete_user_group", usergroupid="alumni")
    server.api("delete_gist", gistid=2)

    assert 0 < delta(sync).row_count < full.row_count / 2
    assert len(rows(sync, "commit", name="Pushed later")) == 2
    assert not rows(sync, "commit", name="Add the export")
    assert_fresh(sync)


def test_an_ordinary_key_gets_what_it_may_see(fibery, server):
    account = fibery.connect(*server.account("bob"))
    assert "kallithea_repository_group" not in [kind["id"] for kind in fibery.config(account)["types"]]
    sync = synced(fibery, account, ["repository", "user", "permission", "pull_request", "commit", "gist"])

    assert "platform/web" in names(sync, "repository")
    assert "payroll" not in names(sync, "repository")
    assert row(sync, "pull_request", number=1)["author"] == row(sync, "user", username="bob")["id"]
    assert not rows(sync, "user", username="dave")
    assert sync.dangling_links() == []
    groups = fibery.datalist(account, "kallithea_repository_groups")
    tools = [group["value"] for group in groups if group["title"] == "platform/tools"]
    assert names(synced(fibery, account, repository_groups=tools), "repository") == ["platform/tools/cli"]


def test_a_wrong_key_is_refused(fibery, server):
    with pytest.raises(AppError, match="API key") as refusal:
        fibery.connect("kallithea", {"url": server.url, "api_key": "f" * 40})
    assert refusal.value.status == 401


@pytest.mark.parametrize("kind", ORIGINS)
def test_a_late_commit_with_an_old_date(fibery, account, server, monkeypatch, kind):
    monkeypatch.setattr(commits, "SHORT", 2)
    monkeypatch.setattr(history, "WINDOW", 2)
    repo_id = server.fork(ORIGINS[kind], f"late-{kind}")
    sync = synced(fibery, account, HISTORY, repositories=[repo_id])
    recent = synced(fibery, account, HISTORY, repositories=[repo_id], commits_since="2024-01-02")
    work = server.clone(f"late-{kind}")
    work.run("checkout", server.api("get_changesets", repoid=repo_id)[0]["raw_id"])
    work.branch("late")
    work.commit("Late", 1.5)
    work.commit("Dated before its parent", -30)
    work.push()

    delta(sync)
    delta(recent)

    assert_mirrored(sync, server, repo_id)
    assert row(recent, "commit", name="Late")["committedAt"] == "2024-01-02T22:00:00.000Z"
    assert not rows(recent, "commit", name="Dated before its parent")


def test_a_force_push_and_a_deleted_branch(fibery, account, server, monkeypatch):
    monkeypatch.setattr(commits, "SHORT", 3)
    repo_id = server.fork("platform/web", "rewritten")
    sync = synced(fibery, account, HISTORY, repositories=[repo_id])
    work = server.clone("rewritten")
    work.run("reset", "--hard", "HEAD~")
    work.commit("Release 1.1", 6)
    work.push("master", ":refs/tags/v1.0")
    delta(sync)
    assert (rows(sync, "commit", name="Release 1.0"), rows(sync, "tag")) == ([], [])
    assert_mirrored(sync, server, repo_id)

    work.push(":feature")
    delta(sync)
    assert names(sync, "branch") == ["master"]
    assert not rows(sync, "commit", name="Start the search")
    assert_fresh(sync)


def test_mercurial_bookmarks_closed_branches_and_stripping(fibery, account, server, monkeypatch):
    monkeypatch.setattr(commits, "SHORT", 2)
    repo_id = server.fork("platform/tools/cli", "stripped")
    sync = synced(fibery, account, HISTORY, repositories=[repo_id])
    work = server.clone("stripped")
    work.run("bookmark", "--inactive", "stable")
    work.run("checkout", "feature")
    work.run("commit", "--close-branch", "-m", "Close", "-u", "bob")
    work.push("-B", "stable", "-r", "feature")
    assert cost(server, sync)["get_changesets"] == 2
    assert {(found["name"], found["kind"]) for found in rows(sync, "branch")} == {
        ("default", "Branch"),
        ("stable", "Bookmark"),
    }
    assert row(sync, "commit", name="Close")["authorName"] == "bob"

    work.run("-R", server.repositories / "stripped", "--config", "extensions.strip=", "strip", "-r", "2")
    delta(sync)
    assert not rows(sync, "commit", name="Try coloured output")
    assert_mirrored(sync, server, repo_id)


def test_a_long_git_history_is_read_in_windows_and_then_only_at_its_end(fibery, account, server, monkeypatch):
    monkeypatch.setattr(history, "WINDOW", 100)
    server.api("create_repo", repo_name="long", repo_type="git")
    server.import_history("long", 350)
    repo_id = server.api("get_repo", repoid="long")["repo_id"]
    sync = fibery.create_sync(
        account, [f"kallithea_{k}" for k in HISTORY], {"kallithea_repositories": [repo_id]}
    )
    assert cost(server, sync) == Counter(get_user=1, get_repos=1, get_repo=2, get_changesets=4)
    work = server.clone("long")
    work.commit("One more", 9)
    work.push()

    assert cost(server, sync) == Counter(get_user=1, get_repos=1, get_repo=2, get_changesets=1)
    assert_mirrored(sync, server, repo_id)
    server.api("delete_repo", repoid=repo_id)


def test_a_git_history_that_grew_behind_kallitheas_back_is_still_read_in_windows(
    fibery, account, server, monkeypatch
):
    monkeypatch.setattr(history, "WINDOW", 100)
    server.api("create_repo", repo_name="unannounced", repo_type="git")
    server.import_history("unannounced", 250, announce=False)
    found = server.api("get_repo", repoid="unannounced")
    assert found["last_changeset"]["revision"] == -1
    sync = fibery.create_sync(
        account, [f"kallithea_{k}" for k in HISTORY], {"kallithea_repositories": [found["repo_id"]]}
    )

    assert cost(server, sync)["get_changesets"] == 4

    assert_mirrored(sync, server, found["repo_id"])
    server.api("delete_repo", repoid=found["repo_id"])


@pytest.mark.parametrize("kind", ORIGINS)
def test_an_empty_repository_and_its_first_push(fibery, account, server, kind):
    server.api("create_repo", repo_name=f"empty-{kind}", repo_type=kind)
    repo_id = server.api("get_repo", repoid=f"empty-{kind}")["repo_id"]
    sync = synced(fibery, account, [*HISTORY, "file"], repositories=[repo_id])
    assert [len(table) for table in sync.mirror.values()] == [1, 0, 0, 0, 0]
    assert row(sync, "repository", empty=True)["lastCommitAt"] is None
    work = server.clone(f"empty-{kind}")
    work.commit("First", 0)
    work.push()

    delta(sync)

    assert [len(table) for table in sync.mirror.values()] == [1, 1, 0, 1, 1]


def test_ids_and_links_survive_a_rename_and_a_move(fibery, account, server):
    repo_id = server.fork("platform/web", "wanderer")
    sync = synced(fibery, account, [*HISTORY, "repository_group", "file"], repositories=[repo_id])
    server.api("update_repo", repoid=repo_id, name="settled", group="équipe")

    assert delta(sync).row_count == 1

    moved = row(sync, "repository", id=f"|{repo_id}|", name="équipe/settled")
    assert moved["group"] == row(sync, "repository_group", name="équipe")["id"]
    assert_fresh(sync)


def test_every_row_links_to_a_page(fibery, account, server):
    sync = synced(fibery, account, repositories=["1", "2"])
    for kind, table in sync.mirror.items():
        url = table[max(table)]["url"]
        page = server.http.get(url, headers={"Authorization": f"Bearer {server.key()}"})
        assert page.status_code == 200, (kind, url)


def test_comments_and_votes_arrive_although_updated_on_stays(fibery, account, server):
    repo_id = server.fork("platform/web", "équipe/reviewed")
    number = server.open_pull_request("admin", "équipe/reviewed", "équipe/reviewed", "Search")
    kinds = ["repository", "commit", "pull_request", "pull_request_comment", "review"]
    sync = synced(fibery, account, kinds, repositories=[repo_id])
    before = server.api("get_pullrequest", pullrequest_id=number)["updated_on"]
    server.api("edit_reviewers", pull_request_id=number, add=["carol"])

    for vote, verdict in [("rejected", "Rejected"), ("approved", "Approved")]:
        server.api("comment_pullrequest", "carol", pull_request_id=number, comment_msg=vote, status=vote)
        delta(sync)
        assert row(sync, "pull_request", source=f"|{repo_id}|")["verdict"] == verdict

    assert server.api("get_pullrequest", pullrequest_id=number)["updated_on"] == before
    assert names(sync, "pull_request_comment") == ["carol: approved", "carol: rejected"]
    assert len(rows(sync, "review")) == 3
    assert row(sync, "review", counts=True)["vote"] == "Approved"
    assert len(row(sync, "pull_request")["commits"]) == 2
    assert_fresh(sync)


def test_a_repository_with_an_all_digit_name(fibery, account, server):
    server.api("fork_repo", repoid="équipe/données", fork_name="2")
    (repo_id,) = [found["repo_id"] for found in server.api("get_repos") if found["repo_name"] == "2"]

    sync = synced(fibery, account, [*HISTORY, "file"], repositories=[repo_id])

    assert names(sync, "repository") == ["2"]
    assert names(sync, "commit") == ["Ajouter les mesures"]
    assert sync.download(row(sync, "file")["content"]).text == "Ajouter les mesures\n"


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/Los_Angeles"])
def test_a_server_east_or_west_of_utc(fibery, zone):
    with real_kallithea(zone) as server:
        account = fibery.connect(*server.account())
        sync = synced(fibery, account, ["commit"], repositories=["1", "2"])
        local = server.api("get_changesets", repoid=1)[0]["date"]

    assert local != "2024-01-01T10:00:00"
    for name in ("Import the portal", "Import the tool"):
        assert row(sync, "commit", name=name)["committedAt"] == "2024-01-01T10:00:00.000Z"


def test_the_password_of_a_remote_is_neither_sent_nor_stored(fibery, account, server, service, capfd):
    repo_id = server.fork("équipe/données", "mirror")
    remote = "https://ci:s3cret-Pw@git.example.org/data"
    server.sql("update repositories set clone_uri = ? where repo_id = ?", remote, repo_id)
    assert server.api("get_repo", repoid=repo_id)["clone_uri"] == remote

    sync = synced(fibery, account, repositories=[repo_id])

    assert row(sync, "repository")["remote"] == "https://git.example.org/data"
    stored = b"".join(file.read_bytes() for file in service.data_dir.rglob("*") if file.is_file())
    assert b"s3cret-Pw" not in stored + f"{sync.mirror}{capfd.readouterr()}".encode()


@contextmanager
def set_aside(path, server):
    shutil.move(path, server.folder / "aside")
    try:
        yield
    finally:
        shutil.move(server.folder / "aside", path)


# Without its refs or its store, Kallithea may call a repository empty and report no error.
@pytest.mark.parametrize(("kind", "lost"), [("git", ""), ("git", "packed-refs"), ("hg", ".hg/store")])
def test_a_broken_repository_stops_no_other_and_keeps_its_rows(fibery, account, server, clock, kind, lost):
    name = f"broken-{kind}-{len(lost)}"
    repo_id, other_id = server.fork(ORIGINS[kind], name), server.fork(ORIGINS[kind], f"{name}-not")
    sync = synced(fibery, account, [*HISTORY, "file", "permission"], repositories=[repo_id, other_id])
    before = {
        each: rows(sync, each, repository=f"|{repo_id}|") for each in ("branch", "tag", "commit", "file")
    }

    with set_aside(server.repositories / name / lost, server):
        server.api("delete_repo", repoid=other_id)
        server.api("grant_user_permission", repoid=repo_id, userid="bob", perm="repository.write")
        clock.advance(2 * 86400)
        delta(sync)

    assert {each: rows(sync, each) for each in before} == before
    assert rows(sync, "permission", grantee="bob")


def test_a_pull_request_whose_author_was_deleted_stops_nothing_else(fibery, account, server):
    repo_id = server.fork("platform/web", "orphaned")
    server.api("create_user", username="leaver", email="leaver@example.org")
    server.open_pull_request("leaver", "orphaned", "orphaned", "Left behind")
    sync = synced(fibery, account, [*HISTORY, "pull_request"], repositories=[repo_id])
    server.api("delete_user", userid="leaver")
    work = server.clone("orphaned")
    work.commit("Afterwards", 9)
    work.push()

    delta(sync)

    assert names(sync, "pull_request") == ["Left behind"]
    assert rows(sync, "commit", name="Afterwards")


@pytest.mark.parametrize("kind", ORIGINS)
def test_files_come_through_resource(fibery, account, server, kind):
    repo_id = server.fork(ORIGINS[kind], f"files-{kind}")
    contents = {"画像/図 #1?%2e.pdf": bytes(range(256)) * 2000, "docs/説明.txt": "説明\n".encode()}
    work = server.clone(f"files-{kind}")
    for day, (path, content) in enumerate(contents.items(), 9):
        work.commit("Add a file", day, path, content=content)
    work.push()
    sync = synced(fibery, account, ["file"], repositories=[repo_id])

    for path, content in contents.items():
        assert sync.download(row(sync, "file", path=path)["content"]).content == content
    with pytest.raises(AppError) as refusal:
        sync.download(row(sync, "file", path="VERSION")["content"] + ".bak")
    assert refusal.value.status == 404
