"""Set up a Kallithea and put the stand-in's sample data into it."""

import shutil

from sandbox.kallithea import sample
from tests.servers.kallithea.install import run
from tests.servers.kallithea.server import Kallithea


def make_template(venv, folder):
    (folder / "repos").mkdir(parents=True)
    cli, ini = venv / "bin/kallithea-cli", folder / "kallithea.ini"
    run(cli, "config-create", ini, "host=127.0.0.1", "port=0")
    admin = ("--user", "admin", "--password", "admin-pass", "--email", "admin@example.org")
    run(cli, "db-create", "-c", ini, "--force-yes", "--no-public-access", *admin, "--repos", folder / "repos")
    with Kallithea(venv, folder, "UTC").running() as server:
        _add_people(server)
        _add_repositories(server)
        _add_pull_requests(server)
        for owner, description in sample.GISTS:
            server.api("create_gist", owner, description=description, files={"notes.txt": {"content": "1"}})
    server.log.unlink()


def _add_people(server):
    for name, first, last, active in sample.USERS:
        login = {"username": name, "password": f"{name}-pass", "email": f"{name}@example.org"}
        server.api("create_user", **login, firstname=first, lastname=last, active=active)
    for name, description, active, members in sample.USER_GROUPS:
        server.api("create_user_group", group_name=name, description=description, active=active)
        for member in members:
            server.api("add_user_to_user_group", usergroupid=name, userid=member)


def _add_repositories(server):
    for path, description in sample.REPOSITORY_GROUPS:
        parent, _, name = path.rpartition("/")
        server.api("create_repo_group", group_name=name, parent=parent or None, description=description)
    for name, kind, description, private, history in sample.REPOSITORIES:
        server.api(
            "create_repo",
            repo_name=name,
            repo_type=kind,
            description=description,
            private=private,
            owner="alice",
        )
        if history:
            _push(server.clone(name), history)
    server.api(
        "grant_user_group_permission",
        repoid="platform/web",
        usergroupid="developers",
        perm="repository.write",
    )
    name, parent, owner = sample.FORK
    server.api("fork_repo", repoid=parent, fork_name=name, owner=owner)


def _push(work, history):
    branch = None
    for change in history:
        if change.branch != branch:
            branch = change.branch
            work.branch(branch) if branch else work.run("checkout", work.main)
        work.commit(change.message, change.day, change.path, change.author)
    if any(change.branch for change in history):
        when = sample.FIRST_DAY + (history[-1].day + 1) * sample.DAY
        work.run("tag", *(["-u", sample.ALICE, "-d", f"{when} 0"] if work.kind == "hg" else []), "v1.0")
    work.push()
    shutil.rmtree(work.path)


def _add_pull_requests(server):
    for request in sample.PULL_REQUESTS:
        number = server.open_pull_request(
            "bob", request.source, request.target, request.title, request.description
        )
        server.api("edit_reviewers", pull_request_id=number, add=request.reviewers)
        for user, text, vote in request.comments:
            server.api("comment_pullrequest", user, pull_request_id=number, comment_msg=text, status=vote)
        if request.closed:
            server.api("comment_pullrequest", "bob", pull_request_id=number, close_pr=True)
