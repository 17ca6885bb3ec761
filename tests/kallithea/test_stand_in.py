"""The stand-in and the real server hold the same sample data, so they must give the same replies."""

import json
import re

import pytest

from sandbox.kallithea import KallitheaStandIn
from sandbox.kallithea.sample import DAY, FIRST_DAY
from sandbox.serving import serve

pytestmark = [pytest.mark.real, pytest.mark.xdist_group("kallithea")]

WEB, CLI, PAYROLL, EMPTY_GIT, EMPTY_HG = 1, 2, 4, 5, 6
CALLS = [
    *[
        (method, {})
        for method in ("get_user", "get_users", "get_user_groups", "get_repo_groups", "get_repos")
    ],
    *[("get_gists", args) for args in ({}, {"userid": 3}, {"userid": 99})],
    *[
        ("get_repo", {"repoid": number, "with_revision_names": True, "with_pullrequests": True})
        for number in range(1, 9)
    ],
    *[("get_repo", args) for args in ({"repoid": "platform/web"}, {}, {"repoid": 1, "colour": 1})],
    *[("get_changesets", {"repoid": number}) for number in (PAYROLL, EMPTY_GIT, EMPTY_HG, 99)],
    *[
        ("get_changesets", {"repoid": number, **args})
        for number in (WEB, CLI)
        for args in (
            {},
            {"start": 1, "end": 3},
            {"start": 2, "end": "tip"},
            {"start": 3, "end": 1},
            {"end": 50},
            {"start": "f" * 40},
            {"max_revisions": 2},
            {"start": 3, "max_revisions": 2},
        )
    ],
    *[
        ("get_changesets", {"repoid": WEB, **args})
        for args in (
            {"start": -2, "end": -2},
            {"branch_name": "feature", "max_revisions": 3},
            {"branch_name": "nothing"},
            {"branch_name": "master", "start": "master", "end": "feature"},
            {"branch_name": "master", "start": "feature", "end": "feature"},
            {"branch_name": "feature", "start": "feature", "end": 1},
        )
    ],
    *[("get_changeset", {"repoid": WEB, "raw_id": name}) for name in ("tip", "feature", "nothing")],
    *[("get_repo_nodes", {"repoid": n, "revision": "tip", "root_path": "/"}) for n in (WEB, CLI, EMPTY_GIT)],
    ("create_repo", {"repo_name": "payroll"}),
    ("create_repo", {"repo_name": "nowhere/new"}),
    ("lock", {"repoid": WEB}),
]


class Side:
    """One of the two servers. Its replies lose what cannot be equal: hashes, port and times of set-up."""

    def __init__(self, account, http):
        self.account, self.http = account, http
        self.url = account("admin")[1]["url"]

    def raw(self, method, args, user="admin"):
        key = self.account(user)[1]["api_key"] if user else "0" * 40
        request = {"id": 7, "api_key": key, "method": method, "args": args}
        return self.http.post(f"{self.url}/_admin/api", json=request).json()

    def hashes(self, repo_id):
        return [
            commit["raw_id"] for commit in self.raw("get_changesets", {"repoid": repo_id})["result"] or []
        ]

    def learn_hashes(self):
        self.names = {name: f"{n}:{place}" for n in range(1, 8) for place, name in enumerate(self.hashes(n))}

    def reply(self, method, args, user="admin"):
        reply = self.raw(method, args, user)
        if method == "get_user" and reply["result"]:
            reply["result"]["permissions"]["global"] = "hg.admin" in reply["result"]["permissions"]["global"]
        if isinstance(reply["result"], list) and method != "get_changesets":
            reply["result"].sort(key=lambda item: str(next(iter(item.values()))))
        text = json.dumps(reply).replace(self.url, "")
        for name, place in self.names.items():
            text = text.replace(name, place).replace(name[:12], place)
        text = re.sub(r'(_on|_at)": "[\dT:-]{19}(\.\d{3})?"', r'\1": "time"', text)
        return json.dumps(json.loads(text), indent=1, sort_keys=True)

    def file(self, repo_id, path, user):
        headers = {"Authorization": f"Bearer {self.account(user)[1]['api_key']}"}
        url = f"{self.url}/_{repo_id}/raw/{self.hashes(repo_id)[-1]}/{path}/"
        response = self.http.get(url, headers=headers)
        return response.status_code, response.is_success and response.text

    def comparison(self, repo_id, base, head):
        headers = {"Authorization": f"Bearer {self.account('bob')[1]['api_key']}", "X-Partial-XHR": "1"}
        hashes = self.hashes(repo_id)
        url = f"{self.url}/_{repo_id}/compare/rev@{hashes[base]}...rev@{hashes[head]}"
        page = self.http.get(url, headers=headers)
        rows = re.findall(r'(?s)<tr id="chg_.*?/changeset/(\w{40})', page.text)
        marks = [mark in page.text for mark in ("new BranchRenderer(", "graph_nodes")]
        return page.status_code, marks, [hashes.index(row) for row in rows]


@pytest.fixture(scope="module")
def pair(server):
    stand_in = KallitheaStandIn(timezone="UTC")
    stand_in.site.repository("équipe/données").clone_uri = None
    with serve(stand_in) as url:
        sides = Side(server.account, server.http), Side(lambda user: stand_in.account(url, user), server.http)
        for side in sides:
            side.learn_hashes()
        yield server, stand_in, *sides


@pytest.mark.parametrize("user", ["admin", "bob", None])
def test_replies_are_the_same(pair, user):
    *_, real, fake = pair
    for method, args in CALLS:
        assert fake.reply(method, args, user) == real.reply(method, args, user), (method, args)


def test_files_are_the_same(pair):
    *_, real, fake = pair
    for wanted in [(WEB, "docs/説明.txt"), (CLI, "VERSION"), (WEB, "nothing"), (PAYROLL, "README.md")]:
        assert fake.file(*wanted, "bob") == real.file(*wanted, "bob"), wanted


def test_comparisons_are_the_same(pair):
    *_, real, fake = pair
    for wanted in [(number, *ends) for number in (WEB, CLI) for ends in ((0, -1), (-1, 0), (-2, -1))]:
        assert fake.comparison(*wanted) == real.comparison(*wanted), wanted


def test_changes_have_the_same_effect(pair, monkeypatch):
    server, stand_in, real, fake = pair
    monkeypatch.setattr(server, "pushes_over_http", True)
    for name in ("platform/web", "platform/tools/cli"):
        work, model = server.clone(name), stand_in.site.repository(name)
        work.run("checkout", real.hashes(model.id)[0])
        work.branch("late")
        work.commit("Late", 0.5)
        work.push()
        model.commit("Late", FIRST_DAY + DAY / 2, branch="late", parent=fake.hashes(model.id)[0])
    server.clone("web-fork").push(":feature")
    del stand_in.site.repository("web-fork").branches["feature"]
    (server.repositories / "payroll").rename(server.folder / "payroll")
    stand_in.site.repository("payroll").broken = True
    for side in (real, fake):
        side.learn_hashes()
        side.raw("create_repo_group", {"group_name": "apps", "parent": "platform"})
        side.raw("create_repo", {"repo_name": "platform/apps/new", "repo_type": "git"})
        side.names |= {
            side.raw("get_repo", {"repoid": PAYROLL})["result"]["last_changeset"]["raw_id"]: "lost"
        }
    for method, args in CALLS:
        assert fake.reply(method, args) == real.reply(method, args), (method, args)
