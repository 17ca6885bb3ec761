"""A real PostgreSQL on loopback, from the programs that are installed on this machine."""

import atexit
import functools
import os
import pwd
import secrets
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg

from tests.harness import wait_until
from tests.servers import free_port, missing


def programs():
    """The folder of `initdb` and its fellows. Debian keeps it off the PATH, with one for each version."""
    if initdb := shutil.which("initdb"):
        return Path(initdb).resolve().parent
    folders = [path.parent for path in Path("/usr/lib/postgresql").glob("*/bin/initdb")]
    if not folders:
        missing("PostgreSQL is not installed. Install it (Debian: postgresql), or put initdb on the PATH.")
    return max(folders, key=lambda folder: float(folder.parent.name))


class PostgreSQL:
    """It keeps its address and data over `stop` and `start`. `close` deletes them."""

    def __init__(self):
        self._bin = programs()
        self._folder = Path(tempfile.mkdtemp(prefix="postgresql-"))
        self._user = {}
        if os.geteuid() == 0:
            # The server refuses to run as root.
            nobody = pwd.getpwnam("nobody")
            self._user = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            os.chown(self._folder, nobody.pw_uid, nobody.pw_gid)
        self._log = self._folder / "log"
        self._process = None
        self.port = free_port()
        options = ["--auth=trust", "--encoding=utf8", "--no-locale", "--no-sync", "--username=postgres"]
        assert self._spawn("initdb", *options).wait() == 0, self._log.read_text()

    def start(self):
        options = ["-h", "127.0.0.1", "-p", str(self.port), "-k", "", "-F", "--deadlock_timeout=100ms"]
        self._process = self._spawn("postgres", *options)

        def accepting():
            assert self._process.poll() is None, self._log.read_text()
            try:
                return self.execute("SELECT 1")
            except psycopg.OperationalError:
                return False

        wait_until(accepting)
        return self

    def stop(self):
        if self._process:
            self._process.send_signal(signal.SIGINT)
            self._process.wait()

    def close(self):
        self.stop()
        shutil.rmtree(self._folder)

    def url(self, database="postgres"):
        return f"postgresql://postgres@127.0.0.1:{self.port}/{database}"

    def execute(self, statement):
        with psycopg.connect(self.url(), autocommit=True) as connection:
            return connection.execute(statement).statusmessage

    def create_database(self):
        """Gives its URL."""
        name = f"test_{secrets.token_hex(6)}"
        self.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def _spawn(self, program, *options):
        with self._log.open("ab") as log:
            command = [self._bin / program, "-D", self._folder / "data", *options]
            return subprocess.Popen(command, cwd=self._folder, stdout=log, stderr=log, **self._user)


@functools.cache
def postgresql():
    """The server of this test process, started on first use."""
    server = PostgreSQL()
    atexit.register(server.close)
    return server.start()
