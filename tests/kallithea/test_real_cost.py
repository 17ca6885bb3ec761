"""What a change costs the real Kallithea, and that the shortcuts end where a full sync does."""

import shutil
from contextlib import contextmanager
from random import Random
from types import SimpleNamespace

import pytest

from connectors.kallithea.client import Client
from connectors.kallithea.hook import render_extensions
from connectors.kallithea.walks import commits
from sandbox.kallithea.sample import ALICE, DAY, FIRST_DAY
from tests.kallithea.mirrors import assert_fresh, delta, git, regular_check, row, rows, settled, synced
from tests.servers.kallithea import real_kallithea

pytestmark = [pytest.mark.real, pytest.mark.xdist_group("kallithea")]

KINDS = ["repository", "user", "branch", "commit", "pull_request", "pull_request_comment"]


@pytest.fixture
def settings():
    return {"watch_interval": 120}


@pytest.fixture
def measure(monkeypatch):
    sizes, read = [], Client.commits

    async def noting(*args, **named):
        found = await read(*args, **named)
        sizes.append(len(found))
        return found

    @contextmanager
    def measuring(server):
        sizes.clear()
        spent, before = SimpleNamespace(), len(server.calls())
        yield spent
        spent.requests, spent.commits = len(server.calls()) - before + pages.count(True), sum(sizes)
        pages.clear()

    pages, view = [], Client.view
    monkeypatch.setattr(Client, "commits", noting)
    monkeypatch.setattr(Client, "view", lambda *args, **options: pages.append(True) or view(*args, **options))
    return measuring


def test_the_cost_follows_the_change(fibery, service, measure):
    def extensions(url):
        return render_extensions(*service.hook_for("kallithea", url))

    with real_kallithea(extensions=extensions) as server:
        for number in range(72):
            shutil.copytree(server.repositories / "handbook", server.repositories / f"copy-{number}")
        server.api("rescan_repos")
        server.api("create_repo", repo_name="long", repo_type="git")
        server.import_history("long", 3000)
        assert len(server.api("get_repos")) == 80
        with measure(server):
            sync = synced(fibery, fibery.connect(*server.account()), KINDS)
            sync.enable_webhooks()
            regular_check(service)
        work = server.clone("long")

        def push(message, day):
            pushed = work.commit(message, day)
            work.push()
            settled(service)
            sync.wait_for(lambda _: rows(sync, "commit", hash=pushed))

        with measure(server) as hooked:
            push("Pushed", 9)
        with measure(server) as forced:
            work.run("reset", "--hard", "HEAD~")
            push("Amended", 10)
            sync.wait_for(lambda _: not rows(sync, "commit", name="Pushed"))
        with measure(server) as idle:
            regular_check(service)
        with measure(server) as daily:
            service.clock.advance(DAY)
            settled(service)

        print(f"{hooked=} {forced=} {idle=} {daily=}")
        assert hooked.requests <= 12
        assert forced.requests <= 12
        assert 0 < forced.commits <= 500
        assert 16 < idle.requests <= 30
        assert daily.requests > 80
        assert 0 < daily.commits <= 500
        assert len(rows(sync, "commit")) == 21 + 3001


def test_a_permission_outlives_the_renaming_of_a_follower_whom_a_check_passes_over(fibery, service, server):
    """Bob's key learns Carol's number only from a repository that she follows."""
    carol, followed = server.api("get_user", userid="carol")["user_id"], server.fork("platform/web", "liked")
    follow = "insert into user_followings (user_id, follows_repository_id, follows_from) values (?, ?, ?)"
    server.sql(follow, carol, followed, "2024-01-01 00:00:00")
    server.api("grant_user_permission", repoid="web-fork", userid=carol, perm="repository.write")
    sync = synced(fibery, fibery.connect(*server.account("bob")), ["permission"])
    sync.enable_webhooks()
    regular_check(service)
    before = row(sync, "permission", name="carol: write (web-fork)")["id"]

    server.api("update_user", userid=carol, username="hanako")
    fibery.execute(sync.account, "kallithea_invalidate_cache", {"repository": "web-fork"})
    service.clock.advance(30)
    sync.wait_for(lambda _: rows(sync, "permission", name="hanako: write (web-fork)"))

    assert row(sync, "permission", name="hanako: write (web-fork)")["id"] == before


class Pusher:
    """Random commits, merges, rewrites and deletions. Many commits share a date."""

    def __init__(self, server, name, seed):
        self.server, self.name, self.random = server, name, Random(seed)
        self.made = 0

    def git(self, *arguments, input=None):
        return git(self.server, self.name, *arguments, input=input)

    def push(self):
        random, known = self.random, self.git("rev-list", "--all", "--date-order").split()
        heads = self.git("for-each-ref", "--format=%(refname:short)", "refs/heads").split()
        branch, kind = random.choice(["master", "a", "b"]), random.random()
        if kind < 0.15 and branch != "master":
            self.git("update-ref", "-d", f"refs/heads/{branch}")
            return
        rewrite = kind > 0.6 or branch not in heads
        parents = [random.choice(known[:8]) if rewrite else self.git("rev-parse", branch)]
        if random.random() < 0.25:
            parents.append(self.commit([random.choice(known)], old=True))
        head = self.commit(parents, old=random.random() < 0.2)
        self.git("update-ref", f"refs/heads/{branch}", head)

    def commit(self, parents, old):
        self.made += 1
        when = FIRST_DAY + (60 * self.random.randrange(40) if old else DAY + self.made // 2)
        lines = [f"tree {self.git('rev-parse', 'master^{tree}')}", *(f"parent {each}" for each in parents)]
        lines += [f"author {ALICE} {when} +0000", f"committer {ALICE} {when} +0000", "", f"Push {self.made}"]
        return self.git("hash-object", "-t", "commit", "-w", "--stdin", input="\n".join(lines))


@pytest.fixture
def small(fibery, server, monkeypatch, request):
    """A history of 40 commits that counts as a long one, and its sync."""
    monkeypatch.setattr(commits, "SHORT", 4)
    monkeypatch.setattr(commits, "REMEMBERED", 17)
    name = "".join(filter(str.isalnum, request.node.name))
    server.api("create_repo", repo_name=name, repo_type="git")
    server.import_history(name, 40)
    repo_id = server.api("get_repo", repoid=name)["repo_id"]
    return name, synced(
        fibery, fibery.connect(*server.account()), ["repository", "branch", "commit"], repositories=[repo_id]
    )


def assert_equals_git(sync, server, name):
    assert {each["hash"] for each in rows(sync, "commit")} == set(
        git(server, name, "rev-list", "--all").split()
    )


@pytest.mark.parametrize("seed", [1, 2])
def test_random_pushes_end_equal_to_a_fresh_sync(server, small, seed):
    name, sync = small
    pusher = Pusher(server, name, seed)
    for _ in range(12):
        for _ in range(pusher.random.choice([1, 1, 3])):
            pusher.push()
        delta(sync)
        assert_equals_git(sync, server, name)
    assert_fresh(sync)


def test_an_old_commit_swapped_behind_a_merge_is_noticed(server, small):
    """Both lists have the same length and the same commits at their end, but for the merge."""
    name, sync = small
    pusher, (root, tip) = (
        Pusher(server, name, 0),
        git(server, name, "rev-parse", "master~39", "master").split(),
    )
    for _ in range(2):
        pusher.random = Random(1)
        git(
            server,
            name,
            "update-ref",
            "refs/heads/master",
            pusher.commit([tip, pusher.commit([root], old=True)], old=False),
        )
        delta(sync)
        assert_equals_git(sync, server, name)


def test_the_daily_walk_finds_what_no_ref_shows(server, small, clock):
    name, sync = small
    hidden = Pusher(server, name, 0).commit([git(server, name, "rev-parse", "master~39")], old=True)
    git(server, name, "update-ref", "refs/notes/commits", hidden)
    delta(sync)
    assert not rows(sync, "commit", hash=hidden)
    clock.advance(DAY)
    delta(sync)
    assert_equals_git(sync, server, name)


def test_the_daily_walk_finds_a_changeset_that_mercurial_has_hidden(fibery, server, clock, measure):
    repo_id, work = server.fork("platform/tools/cli", "obsolete"), server.clone("obsolete")
    work.run("checkout", "0")
    side = work.commit("A head that is not the branch's tip", 9)
    work.run("checkout", "v1.0")
    work.commit("Tip", 10)
    work.run("checkout", f"max(branch(default) - tip - {side})")
    work.commit("Tip of default", 11)
    work.push()
    (server.repositories / "obsolete/.hg/hgrc").write_text("[experimental]\nevolution = all\n")
    sync = synced(fibery, fibery.connect(*server.account()), ["commit"], repositories=[repo_id])
    clock.advance(DAY)
    with measure(server) as daily:
        delta(sync)
    assert daily.commits == 1

    for command in (("phase", "--draft", "--force"), ("debugobsolete",)):
        work.run("-R", server.repositories / "obsolete", *command, side)
    clock.advance(DAY)
    delta(sync)

    assert not rows(sync, "commit", hash=side)
    assert_fresh(sync)
