"""Run `fibery-connectors serve` as a real process, which a test can kill."""

import os
import shutil
import subprocess
import sys
import tempfile
import weakref
from pathlib import Path

import httpx

from tests.harness import wait_until
from tests.servers import free_port, missing

ROOT = Path(__file__).parent.parent
FORMAT_1 = "2d95843"
"""The commit of release 1.0.0."""


def released_code(commit, folder):
    """Unpack a released commit from the history, to run it with today's libraries."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        missing(f"The commit {commit} is not in this clone. Fetch the whole history.")
    subprocess.run(["tar", "--extract", "--directory", folder], input=archive.stdout, check=True)
    return folder


class ServiceProcess:
    """`env` holds its CONNECTORS_* variables. It keeps its address, data and log over a restart.

    Unless `env` says otherwise, data goes to a temporary folder, sources may be on loopback only,
    and hints go to a path of the service itself that takes none.
    """

    def __init__(self, env, port=None, code=ROOT):
        self.code = code
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        folder = Path(tempfile.mkdtemp(prefix="service-"))
        # Tests read the log after the process has ended.
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self._log = folder / "log"
        self._log.touch()
        self.env = {
            "CONNECTORS_DATA_DIR": folder / "data",
            "CONNECTORS_ALLOWED_HOSTS": "127.0.0.1",
            "CONNECTORS_WEBHOOK_URL": f"{self.url}/nowhere/{{app}}",
            **env,
        }
        self.process = None

    @property
    def log(self):
        """All that it has written to stdout and stderr."""
        return self._log.read_text(errors="replace")

    def start(self, *, wait=True):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("CONNECTORS_")}
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "cli", "serve", "--port", str(self.port)],
                cwd=self.code,
                env=inherited | {name: str(value) for name, value in self.env.items()},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        if wait:
            self.wait_until_serving()
        return self

    def wait_until_serving(self):
        def serving():
            assert self.process.poll() is None, f"the service ended:\n{self.log}"
            try:
                return client.get(f"{self.url}/healthz").is_success
            except httpx.TransportError:
                return False

        try:
            with httpx.Client(trust_env=False) as client:
                wait_until(serving, timeout=120)
        except BaseException:
            self.kill()
            raise

    def stop(self):
        """Send SIGTERM, and give the exit code."""
        if self.process is None:
            return None
        self.process.terminate()
        try:
            return self.process.wait(60)
        finally:
            self.kill()

    def kill(self):
        """Send SIGKILL."""
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *exc_info):
        self.stop()
