"""What a sync costs, and that the shortcuts never cost a row."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest
from starlette.responses import Response

from connectors import TryLater
from connectors.kallithea.client import Client, history
from connectors.kallithea.walks import commits, reads
from fibery_simulator import AppError
from sandbox.kallithea.sample import DAY, FIRST_DAY, GUEST
from tests.kallithea.mirrors import assert_fresh, delta, names, row, rows, synced, warnings

LATER = FIRST_DAY + 100 * DAY
LISTS = {"get_user": 1, "get_users": 1, "get_user_groups": 1, "get_repo_groups": 1, "get_repos": 1}


@pytest.fixture
def settings():
    return {"hold_removals": 0}


@pytest.fixture(autouse=True)
def _short_windows(monkeypatch):
    monkeypatch.setattr(history, "WINDOW", 20)
    monkeypatch.setattr(commits, "SHORT", 8)
    monkeypatch.setattr(commits, "REMEMBERED", 18)
    monkeypatch.setattr(reads, "BATCH_SIZE", 7)


def lengthen(source, name):
    repository = source.site.repository(name)
    for number in range(60):
        repository.commit(f"Change {number}", FIRST_DAY + (10 + number) * DAY)
    return repository


@pytest.fixture
def web(source):
    return lengthen(source, "platform/web")


@pytest.fixture(params=["platform/web", "platform/tools/cli"], ids=["git", "hg"])
def long(source, request):
    return lengthen(source, request.param)


def cost(source, sync):
    source.requests.clear()
    delta(sync)
    return Counter(source.requests)


def assert_mirrored(sync, repository):
    mirrored = {commit["hash"] for commit in rows(sync, "commit", repository=f"|{repository.id}|")}
    assert mirrored == {commit.hash for commit in repository.history()}


def between_windows(source, change, times=1):
    left = [times]

    def before_call(method, args):
        if method == "get_changesets" and "start" in args and args["start"] != args.get("end") and left[0]:
            left[0] -= 1
            change()

    source.before_call = before_call


def test_requests_of_a_first_sync_and_of_no_change(fibery, account, source):
    sync = fibery.create_sync(account)
    every_time = Counter(LISTS, get_gists=5, get_repo=7)

    assert cost(source, sync) == every_time + Counter(get_changesets=7, get_repo=5, get_repo_nodes=5, page=1)
    assert cost(source, sync) == every_time


def test_an_ordinary_key_costs_no_more(fibery, source, source_url):
    sync = synced(fibery, fibery.connect(*source.account(source_url, "bob")))
    assert cost(source, sync) == Counter(get_user=1, get_user_groups=1, get_repos=1, get_gists=1, get_repo=6)


@pytest.mark.parametrize("since", [None, "2024-02-01"])
def test_one_new_commit_costs_two_more_requests(fibery, account, source, long, since):
    sync = synced(fibery, account, ["commit"], commits_since=since)
    long.commit("One more", LATER)

    assert cost(source, sync) == Counter(get_user=1, get_repos=1, get_repo=8, get_changesets=1)
    assert rows(sync, "commit", name="One more")
    assert cost(source, sync) == Counter(get_user=1, get_repos=1, get_repo=7)
    assert_fresh(sync)


def sizes_of_replies(monkeypatch):
    sizes, many = [], Client.many

    async def noting(client, method, **args):
        found = await many(client, method, **args)
        if method == "get_changesets":
            sizes.append(len(found))
        return found

    monkeypatch.setattr(Client, "many", noting)
    return sizes


def test_git_windows_shrink_with_their_depth(fibery, account, web, monkeypatch):
    monkeypatch.setattr(history, "FULL_WINDOW_DEPTH", 20)
    sizes = sizes_of_replies(monkeypatch)
    sync = synced(fibery, account, ["repository", "commit"], repositories=["1"])
    assert sizes == [21, 21, 11, 9, 7, 3]
    sizes.clear()
    for number in range(12):
        web.commit(f"Pushed {number}", LATER + number)

    delta(sync)

    assert sizes == [7, 6, 2]
    assert_mirrored(sync, web)


def test_renames_and_new_users_list_no_history_again(fibery, account, source, web):
    sync = synced(fibery, account)
    web.name = "portal"
    source.site.user("alice")["username"] = "aarcher"
    source.site.add_user("frank", "Frank", "New")

    assert cost(source, sync)["get_changesets"] == 0
    assert_fresh(sync)


def test_an_author_who_becomes_a_user_is_linked(fibery, account, source):
    sync = synced(fibery, account)
    erin = source.site.add_user("erin", "Erin", "Okafor")
    erin["emails"].append(GUEST.partition("<")[2].rstrip(">").upper())

    assert cost(source, sync)["get_changesets"] == 2
    assert row(sync, "commit", repository="|1|", authorName="Erin Okafor")["author"] == f"|{erin['user_id']}|"


def test_a_change_of_time_zone_reaches_old_commits(fibery, account):
    sync = synced(fibery, account, ["commit"])
    sync.reconfigure(fields={"timezone": "UTC"})
    delta(sync)
    assert row(sync, "commit", name="Add the export")["committedAt"] == "2024-01-01T11:00:00.000Z"


def test_an_old_commit_swapped_for_another_is_noticed(fibery, account, source, web):
    root = web.history()[0].hash
    web.commit("Dropped", FIRST_DAY + 1, branch="side", parent=root)
    sync = synced(fibery, account, ["repository", "commit"])
    web.commit("Amended", FIRST_DAY + 1, branch="side", parent=root)
    web.commit("One more", LATER)

    delta(sync)

    assert_mirrored(sync, web)


def test_commits_go_with_the_pull_request_that_alone_held_them(fibery, account, source):
    fork = source.site.repository("web-fork")
    del fork.branches["feature"]
    sync = synced(fibery, account)
    assert rows(sync, "commit", repository="|7|", name="Start the search")
    del source.site.pull_requests[0]
    fork.hidden_refs.clear()

    delta(sync)

    assert_mirrored(sync, fork)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.no_cover
def test_any_run_of_pushes_leaves_the_mirror_right(fibery, account, long, seed):
    random, sync = (
        Random(seed),
        synced(fibery, account, ["repository", "commit"], repositories=[str(long.id)]),
    )
    for step in range(15):
        for push in range(random.choice([1, 1, 2, 12])):
            branch, kind = random.choice([long.main, "a", "b"]), random.random()
            if kind < 0.15 and branch != long.main:
                long.branches.pop(branch, None)
            else:
                parent = random.choice(long.history()[-40:]).hash if kind > 0.85 else None
                when = (
                    FIRST_DAY + random.randrange(50 * DAY)
                    if random.random() < 0.2
                    else LATER + step * 99 + push
                )
                long.commit(f"Push {step}.{push}", when, branch=branch, parent=parent)
        delta(sync)
        assert_mirrored(sync, long)


@pytest.mark.parametrize("change", ["append", "insert", "drop", "rewind", "swap"])
def test_a_history_that_changes_between_windows_loses_no_commit(fibery, account, source, long, change):
    listed = [commit.hash for commit in long.history()]
    long.commit("Side", FIRST_DAY + 1, branch="side", parent=listed[0])
    before = {commit.hash for commit in long.history()}
    changes = {
        "append": lambda: long.commit("New", LATER),
        "insert": lambda: long.commit("Late", FIRST_DAY + 2, branch="late", parent=listed[0]),
        "drop": lambda: long.branches.pop("side"),
        "rewind": lambda: long.branches.update({long.main: listed[10]}),
        "swap": lambda: long.commit("Amended", FIRST_DAY + 1, branch="side", parent=listed[0]),
    }
    between_windows(source, changes[change])

    sync = synced(fibery, account, ["repository", "commit"])
    after = {commit.hash for commit in long.history()}
    assert after != before
    assert before & after <= {commit["hash"] for commit in rows(sync, "commit", repository=f"|{long.id}|")}
    delta(sync)
    assert_mirrored(sync, long)


def test_a_history_that_never_holds_still_fails_the_sync(fibery, account, source, web):
    root = web.history()[0].hash
    between_windows(
        source,
        lambda: web.commit(f"Late {len(web.commits)}", FIRST_DAY, branch=str(len(web.commits)), parent=root),
        -1,
    )
    with pytest.raises(AppError, match="kept changing") as failure:
        synced(fibery, account, ["commit"])
    assert failure.value.try_later


def test_a_push_that_is_undone_after_the_walk_leaves_nothing_behind(fibery, account, source):
    payroll = source.site.repository("payroll")
    first = dict(payroll.branches)

    def push_before_listing(method, args):
        if method == "get_changesets" and args["repoid"] == payroll.id and len(payroll.commits) == 1:
            payroll.commit("Oops", LATER)

    source.before_call = push_before_listing
    sync = synced(fibery, account, ["repository", "commit"])
    assert rows(sync, "commit", name="Oops")
    payroll.branches = first

    delta(sync)

    assert_mirrored(sync, payroll)


@pytest.mark.parametrize("event", ["renamed", "deleted", "broken"])
def test_a_repository_that_changes_in_mid_walk_harms_no_other(fibery, account, source, web, clock, event):
    sync = synced(fibery, account, ["repository", "commit", "branch"])
    before = names(sync, "commit")
    events = {
        "renamed": lambda: setattr(web, "name", "portal"),
        "deleted": lambda: source.site.delete_repository(web),
        "broken": lambda: setattr(web, "broken", True),
    }
    between_windows(source, events[event])
    source.site.repository("payroll").commit("Elsewhere", LATER)
    clock.advance(2 * DAY)

    delta(sync)

    assert rows(sync, "commit", name="Elsewhere")
    assert event == "deleted" or names(sync, "commit") == sorted([*before, "Elsewhere"])
    web.broken = False
    delta(sync)
    assert_fresh(sync)


@pytest.mark.parametrize("rewritten", [False, True])
def test_a_listing_that_was_cut_off_carries_on(fibery, account, source, web, monkeypatch, rewritten):
    calls, many = [], Client.many

    async def cut_off_once(client, method, **args):
        if method == "get_changesets" and args["repoid"] == web.id:
            calls.append(args.get("start"))
            if len(calls) == 3:
                if rewritten:
                    web.commit("Rewritten", LATER, parent=web.history()[10].hash)
                raise TryLater("The connection broke.")
        return await many(client, method, **args)

    monkeypatch.setattr(Client, "many", cut_off_once)
    # Only a run that has had its first page is resumed. One that has not starts afresh.
    monkeypatch.setattr("synchronizer.delivery.CALL_SECONDS", 0.001)
    sync = synced(fibery, account, ["repository", "commit"], repositories=["1"])

    assert calls[3] == (None if rewritten else calls[2])
    delta(sync)
    assert_mirrored(sync, web)


def test_a_rewrite_is_listed_from_where_the_histories_part(fibery, account, source, web, monkeypatch):
    sync = synced(fibery, account, ["repository", "commit"], repositories=["1"])
    sizes = sizes_of_replies(monkeypatch)
    for depth, most in [(1, 12), (4, 20), (12, 30), (30, 100)]:
        web.commit(f"Rewritten {depth}", LATER + depth, parent=web.history()[-1 - depth].hash)
        sizes.clear()
        delta(sync)
        assert_mirrored(sync, web)
        assert sum(sizes) <= most


def test_a_moved_target_costs_one_request_however_many_pull_requests_it_has(fibery, account, source):
    first, web = source.site.pull_requests[0], source.site.repository("platform/web")
    source.site.pull_requests += [replace(first, id=number) for number in range(10, 20)]
    sync = synced(fibery, account, ["pull_request"], repositories=["1"])
    lists = Counter(get_user=1, get_users=1, get_repos=1, get_repo=1)
    assert cost(source, sync) == lists
    web.commit("Merge", LATER, parent=first.revisions[-1])

    assert cost(source, sync) == lists + Counter(page=1)
    assert len(rows(sync, "pull_request", merged=True)) == 11


def test_with_only_the_api_let_through_nothing_is_lost(fibery, service, account, source, web, monkeypatch):
    monkeypatch.setattr(source, "_page", lambda request: Response(status_code=403))
    sync = synced(fibery, account, ["repository", "commit", "pull_request"])
    web.commit("Amended", LATER, parent=web.history()[-2].hash)
    delta(sync)
    assert_mirrored(sync, web)
    web.commit("Merge", LATER, parent=source.site.pull_requests[0].revisions[-1])

    delta(sync)

    assert row(sync, "pull_request", number=1)["merged"]
    assert "Pull requests of platform/tools/cli may be merged without showing it" in warnings(service)


def test_a_commit_that_moves_into_the_place_of_a_lost_one_is_not_taken_for_lost(fibery, account, web):
    """Git may list commits of one date in any order."""
    listed = web.history()
    lost = web.commit("Lost", FIRST_DAY + 1, branch="side", parent=listed[0].hash)
    twins = [web.commit(name, LATER, branch=name, parent=listed[-1].hash) for name in ("a", "b")]
    tip = web.commit("Lost too", LATER + 1, branch="side", parent=lost)
    for number in range(3):  # So that the first twin is at a place that is probed.
        web.commit("Newer", LATER + 2 + number)
    sync = synced(fibery, account, ["repository", "commit"], repositories=["1"])
    before = web.history()
    first, second = [commit for commit in before if commit.hash in twins]
    del web.branches["side"]
    order = [each for each in before if each.hash not in (lost, tip, *twins)]
    web.history = lambda: [*order[:-3], second, first, *order[-3:]]

    delta(sync)

    assert_mirrored(sync, web)


@pytest.mark.parametrize("status", [200, 302, 404, 500])
def test_a_passing_error_page_does_not_undo_a_merge(fibery, account, source, monkeypatch, status):
    cli, page, statuses = source.site.repository("platform/tools/cli"), source._page, []
    cli.commit("Merge", FIRST_DAY + 100 * DAY, parent=source.site.pull_requests[1].revisions[-1])
    monkeypatch.setattr(
        source, "_page", lambda request: Response("Error", statuses.pop()) if statuses else page(request)
    )
    sync = fibery.create_sync(account, ["kallithea_pull_request"])
    for day in (101, 102):
        cli.commit("More", FIRST_DAY + day * DAY)
        statuses += [status, status]
        sync.run()
        assert (row(sync, "pull_request", number=2)["merged"], statuses) == (True, [])
