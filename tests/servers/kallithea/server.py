"""A running Kallithea, and the ways to change it behind the connector's back."""

import os
import re
import shutil
import sqlite3
import subprocess
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import quote

import httpx

from sandbox.kallithea.sample import ALICE, DAY, FIRST_DAY
from tests.servers import free_port
from tests.servers.kallithea.install import run

_TOOLS = {
    "GIT_CONFIG_GLOBAL": os.devnull,
    "GIT_TERMINAL_PROMPT": "0",
    "HGRCPATH": "",
    "HGENCODING": "utf-8",
    "no_proxy": "127.0.0.1",
}


class Kallithea:
    """Every user's password is "<user name>-pass"."""

    def __init__(self, venv, folder, timezone):
        self.venv, self.folder, self.timezone = venv, folder, timezone
        self.repositories = folder / "repos"
        self.log = folder / "server.log"
        self.pushes_over_http = True
        """If not, they go to its disk. Its hook loads all of Kallithea, which costs a second or two."""
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = httpx.Client(base_url=self.url, timeout=60, trust_env=False)

    @contextmanager
    def running(self):
        ini = self.folder / "kallithea.ini"
        ini.write_text(re.sub(r"(?m)^port = .*", f"port = {self.port}", ini.read_text()))
        self.sql("update ui set ui_value = ? where ui_section = 'paths'", str(self.repositories))
        with open(self.log, "ab") as log:
            process = subprocess.Popen(
                [self.venv / "bin/gearbox", "serve", "-c", ini],
                cwd=self.folder,
                env={"PATH": os.environ["PATH"], "LC_ALL": "C.UTF-8", "TZ": self.timezone, **_TOOLS},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        try:
            self._wait_for(process)
            yield self
        finally:
            process.kill()
            process.wait()
            self.http.close()

    def save(self):
        shutil.copytree(self.repositories, self.folder / "saved/repos", symlinks=True)
        shutil.copy(self.folder / "kallithea.db", self.folder / "saved")

    def restore(self):
        """Go back to what was saved, with no restart. Kallithea opens its files anew for each request."""
        shutil.rmtree(self.repositories)
        shutil.copytree(self.folder / "saved/repos", self.repositories, symlinks=True)
        shutil.copy(self.folder / "saved/kallithea.db", self.folder)
        self.log.write_text("")

    def _wait_for(self, process):
        deadline = time.monotonic() + 120
        while process.poll() is None and time.monotonic() < deadline:
            try:
                return self.api("get_user")
            except httpx.TransportError:
                time.sleep(0.1)
        raise RuntimeError(f"Kallithea did not start:\n{self.log.read_text()[-3000:]}")

    def sql(self, query, *values):
        with closing(sqlite3.connect(self.folder / "kallithea.db", timeout=30)) as database, database:
            return database.execute(query, values).fetchall()

    def key(self, user="admin"):
        return self.sql("select api_key from users where username = ?", user)[0][0]

    def account(self, user="admin"):
        """The auth method and form fields that connect as this user."""
        return "kallithea", {"url": self.url, "api_key": self.key(user), "timezone": self.timezone}

    def calls(self):
        """The names of the API methods called so far."""
        return re.findall(r"\] method: (\w+), params:", self.log.read_text(errors="replace"))

    def reply(self, method, user="admin", /, **args):
        request = {"id": 1, "api_key": self.key(user), "method": method, "args": args}
        return self.http.post("/_admin/api", json=request).json()

    def api(self, method, user="admin", /, **args):
        reply = self.reply(method, user, **args)
        if reply["error"] is not None:
            raise RuntimeError(f"{method}: {reply['error']}")
        return reply["result"]

    def form(self, path, user="admin", /, **fields):
        """Submit a web form, for what the API cannot do."""
        headers = {"Authorization": f"Bearer {self.key(user)}", "X-Partial-XHR": "1"}
        response = self.http.post(f"/{quote(path)}", data=fields, headers=headers)
        assert response.status_code < 400, response.text
        return response

    def open_pull_request(self, user, source, target, title, description="", branch="feature"):
        def ref(repository, *names):
            heads = self.api("get_repo", repoid=repository, with_revision_names=True)["branches"]
            return next(f"branch:{name}:{heads[name]}" for name in names if name in heads)

        response = self.form(
            f"{target}/pull-request/new",
            user,
            org_repo=source,
            org_ref=ref(source, branch),
            other_repo=target,
            other_ref=ref(target, "master", "default"),
            pullrequest_title=title,
            pullrequest_desc=description,
        )
        return int(re.search(r"/pull-request/(\d+)", response.headers["Location"])[1])

    def fork(self, repository, name):
        """Gives the id of the fork."""
        self.api("fork_repo", repoid=repository, fork_name=name)
        return self.api("get_repo", repoid=name)["repo_id"]

    def clone(self, repository):
        return WorkingCopy(self, repository)

    def import_history(self, repository, count, announce=True):
        """Write `count` commits, a minute apart, straight into an empty git repository."""
        script = "".join(
            f"commit refs/heads/master\ncommitter {ALICE} {FIRST_DAY + 60 * number} +0000\n"
            f"data <<END\nChange {number}\nEND\nM 644 inline counter\ndata <<END\n{number}\nEND\n"
            for number in range(count)
        )
        run("git", "fast-import", "--quiet", cwd=self.repositories / repository, input=script.encode())
        if announce:
            self.api("invalidate_cache", repoid=repository)


class WorkingCopy:
    """A clone that is pushed as the administrator."""

    def __init__(self, server, repository):
        self._server, self._repository = server, repository
        self.kind = "hg" if (server.repositories / repository / ".hg").exists() else "git"
        self.main = "master" if self.kind == "git" else "default"
        self.path = Path(tempfile.mkdtemp(dir=server.folder))
        self._tool = "git" if self.kind == "git" else server.venv / "bin/hg"
        self._remote = server.url.replace("://", "://admin:admin-pass@") + "/" + quote(repository)
        self.run("clone", server.repositories / repository, ".")
        if self.kind == "git":
            self.run("symbolic-ref", "HEAD", "refs/heads/master")

    def run(self, *arguments, **env):
        return run(self._tool, *arguments, cwd=self.path, env=_TOOLS | env)

    def commit(self, message, day, path="README.md", author=ALICE, content=None):
        """Commit at 10:00 UTC, `day` days after 2024-01-01, in the zone +02:00. Gives the hash."""
        file = self.path / path
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content or f"{message}\n".encode())
        when = FIRST_DAY + int(day * DAY)
        if self.kind == "hg":
            self.run("commit", "-A", "-m", message, "-u", author, "-d", f"{when} -7200")
            return self.run("log", "-r", ".", "-T", "{node}")
        name, email = author.rstrip(">").split(" <")
        identity = {"NAME": name, "EMAIL": email, "DATE": f"{when} +0200"}
        env = {f"GIT_{role}_{key}": identity[key] for role in ("AUTHOR", "COMMITTER") for key in identity}
        self.run("add", "-A")
        self.run("commit", "-m", message, **env)
        return self.run("rev-parse", "HEAD")

    def branch(self, name):
        self.run(*(["checkout", "-b"] if self.kind == "git" else ["branch"]), name)

    def push(self, *refs):
        if self.kind == "git" and not refs:
            refs = ("refs/heads/*:refs/heads/*", "--tags")
        if self._server.pushes_over_http:
            self.run("push", "--force", self._remote, *refs)
            return
        no_hook = ["--receive-pack=git -c core.hooksPath=/dev/null receive-pack"] * (self.kind == "git")
        self.run("push", "--force", *no_hook, self._server.repositories / self._repository, *refs)
        self._server.api("invalidate_cache", repoid=self._repository)
