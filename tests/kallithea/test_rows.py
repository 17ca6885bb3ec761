"""What the rows hold, the filters, and the account form."""

import pytest

from fibery_simulator import AppError
from tests.kallithea.mirrors import assert_fresh, delta, names, row, rows, synced


def test_every_type_is_filled_and_linked(fibery, account, source_url):
    sync = synced(fibery, account)

    assert len(sync.mirror) == 13
    assert all(sync.mirror.values())
    assert sync.dangling_links() == []
    commit = row(sync, "commit", repository="|1|", name="Größe prüfen 日本語 🚀")
    assert commit["message"] == "Größe prüfen 日本語 🚀\n\nFixes #12"
    assert commit["committedAt"] == "2024-01-03T10:00:00.000Z"
    assert commit["author"] == row(sync, "user", username="bob")["id"]
    assert commit["url"] == f"{source_url}/_1/changeset/{commit['hash']}"
    guest = row(sync, "commit", repository="|1|", authorName="Erin Okafor")
    assert (guest["author"], guest["fiberyAuthor"]) == (None, "erin@partner.example.org")
    assert names(sync, "tag", repository="|2|") == ["v1.0"]
    assert row(sync, "repository", name="web-fork")["forkOf"] == "|1|"
    assert names(sync, "permission", repository="|1|") == [
        "Everyone: read (platform/web)",
        "alice: owner (platform/web)",
        "developers: write (platform/web)",
    ]
    request = row(sync, "pull_request", number=1)
    assert (request["repository"], request["source"], request["state"]) == ("|1|", "|7|", "Open")
    assert [sync.mirror["kallithea_commit"][id]["repository"] for id in request["commits"]] == ["|7|", "|7|"]
    assert request["waitingFor"] == [row(sync, "user", username="carol")["id"]]
    assert names(sync, "pull_request_comment", pullRequest="|1|") == [
        "alice: Looks good",
        "carol: 質問があります",
    ]


def test_types_of_little_use_on_a_board_are_off_by_default(fibery, account):
    assert [kind["id"] for kind in fibery.config(account)["types"] if not kind["default"]] == [
        f"kallithea_{name}" for name in ("user_group", "permission", "gist", "file")
    ]


@pytest.mark.parametrize(
    ("votes", "reviewers", "verdict"),
    [
        ([], ["alice", "carol"], "Under review"),
        ([("carol", "approved")], ["alice", "carol"], "Approved"),
        ([("carol", "rejected")], ["alice", "carol"], "Rejected"),
        (
            [("carol", "rejected"), ("carol", "approved"), ("carol", "approved")],
            ["alice", "carol"],
            "Approved",
        ),
        ([("carol", "rejected")], ["alice"], "Approved"),
        ([("carol", "bogus")], ["alice", "carol"], "Under review"),
        ([], [], "Under review"),
    ],
)
def test_the_verdict_follows_each_current_reviewers_last_vote(
    fibery, account, source, votes, reviewers, verdict
):
    site, request = source.site, source.site.pull_requests[0]
    request.reviewers = [site.user(name) for name in reviewers]
    for name, vote in votes:
        site.comment(request, site.user(name), "", vote, request.created)

    sync = synced(fibery, account, ["pull_request", "review"])

    assert row(sync, "pull_request", number=1)["verdict"] == verdict
    assert len(rows(sync, "review", pullRequest="|1|")) == 2 + len(votes)
    voters = {"alice", *(name for name, _ in votes)}
    assert len(rows(sync, "review", pullRequest="|1|", counts=True)) == len(voters & set(reviewers))


@pytest.mark.parametrize(
    ("address", "shown"),
    [
        ("https://ci:p@ss/word@git.example.org/a", "https://git.example.org/a"),
        ("https://token@git.example.org/a", "https://git.example.org/a"),
        ("https://git.example.org/a?private_token=abc", "https://git.example.org/a"),
        ("https://ci:pa?ss@git.example.org/a", None),
        ("ci:pass@git.example.org:a", "git.example.org:a"),
    ],
)
def test_the_remote_loses_its_credentials(fibery, account, source, address, shown):
    source.site.repository("mobile").clone_uri = address
    assert row(synced(fibery, account, ["repository"]), "repository", name="mobile")["remote"] == shown


def test_the_second_datalist_depends_on_the_first(fibery, account):
    groups = fibery.datalist(account, "kallithea_repository_groups")
    assert [group["title"] for group in groups] == ["platform", "platform/tools", "équipe"]
    assert len(fibery.datalist(account, "kallithea_repositories")) == 7
    chosen = {"kallithea_repository_groups": [groups[0]["value"]]}
    assert fibery.datalist(account, "kallithea_repositories", chosen) == [
        {"title": "platform/tools/cli", "value": "2"},
        {"title": "platform/web", "value": "1"},
    ]


def test_filters_choose_repositories_and_commits(fibery, account, source):
    source.site.add_group("platform-old", "")
    source.site.repository("mobile").name = "platform-old/mobile"
    by_group = synced(fibery, account, repository_groups=["1"])
    assert names(by_group, "repository") == ["platform/tools/cli", "platform/web"]
    assert names(by_group, "repository_group") == ["platform", "platform/tools"]

    recent = synced(fibery, account, repositories=["1"], commits_since="2024-01-06T00:00:00.000Z")
    assert names(recent, "commit") == ["Rank search results", "Release 1.0"]
    with pytest.raises(AppError, match="Choose from the list"):
        synced(fibery, account, repository_groups=["3"], repositories=["1"])


def test_a_renamed_group_in_a_filter_loses_no_rows(fibery, account, source, source_url):
    admins = synced(fibery, account, repository_groups=["3"])
    bobs = synced(fibery, fibery.connect(*source.account(source_url, "bob")), repository_groups=["/équipe"])
    source.site.groups[2]["path"] = "team"
    source.site.repository("équipe/données").name = "team/données"

    delta(admins)
    with pytest.raises(AppError, match="may have been renamed"):
        delta(bobs)

    assert names(admins, "repository") == ["team/données"]
    assert names(bobs, "repository") == ["équipe/données"]


def test_an_ordinary_key_cannot_sync_repository_groups(fibery, source, source_url):
    with pytest.raises(AppError, match="administrator"):
        synced(fibery, fibery.connect(*source.account(source_url, "bob")), ["repository_group"])


def test_a_pull_request_from_a_hidden_source_has_no_dangling_links(fibery, source, source_url):
    fork = source.site.repository("web-fork")
    fork.name, fork.private, fork.owner = "équipe/mobile", True, source.site.user("carol")

    sync = synced(fibery, fibery.connect(*source.account(source_url, "bob")))

    request = row(sync, "pull_request", number=1)
    assert (request["source"], request["commits"], request["commitCount"]) == (None, [], 2)
    assert sync.dangling_links() == []


@pytest.fixture
def crowd(source):
    return [source.site.add_user(f"user{number}", "", "") for number in range(45)]


def test_a_first_sync_has_all_gists_and_then_their_owners_take_turns(fibery, account, source, crowd, clock):
    for user in crowd[:15]:
        source.site.add_gist(user, "Old", clock())
    sync = synced(fibery, account, ["gist"])
    assert len(rows(sync, "gist", name="Old")) == 15
    assert delta(sync).row_count == 0
    for user in crowd:
        source.site.add_gist(user, "New", clock())
    source.site.add_gist(source.site.user("admin"), "Mine", clock())

    for _ in range(4):
        source.requests.clear()
        delta(sync)
        assert source.requests.count("get_gists") == 21
        assert rows(sync, "gist", name="Mine")
    assert_fresh(sync)


def test_the_few_users_who_have_gists_are_read_every_time(fibery, account, source, crowd, clock):
    source.site.add_gist(crowd[-1], "First", clock())
    sync = synced(fibery, account, ["gist"])
    for number in range(3):
        source.site.gists.pop()
        source.site.add_gist(crowd[-1], f"Version {number}", clock())
        delta(sync)
        assert rows(sync, "gist", name=f"Version {number}")
    assert_fresh(sync)


@pytest.mark.parametrize(
    ("landing", "has_search"), [(("branch", "feature"), True), (("branch", "gone"), False)]
)
def test_files_follow_the_landing_revision(fibery, account, source, landing, has_search):
    sync = synced(fibery, account, ["repository", "file"])
    source.site.repository("platform/web").landing = landing
    delta(sync)
    assert bool(rows(sync, "file", repository="|1|", path="src/search.py")) is has_search
    assert (
        row(sync, "file", repository="|1|", path="src/app.py")["folder"]
        == (row(sync, "file", repository="|1|", path="src")["id"])
    )


@pytest.mark.parametrize(
    "query",
    [
        "repository=1&revision={hash}&path=../../_admin/settings",
        "repository=1&revision={hash}&path=/README.md",
        "repository=1&revision=tip&path=README.md",
        "repository=1/../4&revision={hash}&path=README.md",
        "url=/_1/raw/{hash}/README.md",
    ],
)
def test_a_resource_is_named_by_ids_alone(fibery, account, source, query):
    sync = fibery.create_sync(account)
    tip = source.site.repository("platform/web").branches["master"]
    with pytest.raises(AppError) as refusal:
        sync.download(f"app://resource?{query.format(hash=tip)}")
    assert refusal.value.status == 400
    assert "page" not in source.requests


def test_the_account_is_read_as_people_type_it(fibery, account, source_url):
    key = account["api_key"]
    fields = {"url": f" {source_url.upper()}/_admin/api/ ", "api_key": f"{key[:9]}\n{key[9:]}"}
    typed = fibery.connect("kallithea", fields | {"timezone": " europe/zurich"})
    assert synced(fibery, typed).mirror == synced(fibery, account).mirror
    with pytest.raises(AppError, match="IANA"):
        fibery.connect("kallithea", fields | {"timezone": "../Zurich"})
