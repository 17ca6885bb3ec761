"""Real servers for the tests: installed once into a cache folder, then started on loopback."""

import fcntl
import os
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import platformdirs
import pytest

from sandbox.serving import listen

CACHE = Path(
    os.environ.get("CONNECTORS_TEST_CACHE") or platformdirs.user_cache_dir("fibery-connectors-tests")
)
UV = shutil.which("uv", path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]))


@contextmanager
def installing(name):
    """The cache folder of one server, locked so that parallel test processes install it once."""
    folder = CACHE / name
    folder.mkdir(parents=True, exist_ok=True)
    with open(CACHE / f"{name}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield folder


def uv():
    return UV or missing("The real servers are installed with uv. Run scripts/setup.")


def free_port():
    with listen() as listener:
        return listener.getsockname()[1]


def missing(reason):
    """Skip a test whose server cannot run on this machine. In CI that is a failure."""
    if os.environ.get("CI"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)
