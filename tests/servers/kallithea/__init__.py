"""A real Kallithea 0.7.0 on loopback, for tests and benchmarks.

It is installed and filled with the sample data once. Each server then runs on a copy of its own:

    with real_kallithea() as server:
        account = fibery.connect(*server.account())
"""

import shutil
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from sandbox.kallithea import sample
from tests.servers import installing
from tests.servers.kallithea import install, populate
from tests.servers.kallithea.server import Kallithea

__all__ = ["Kallithea", "real_kallithea"]


@contextmanager
def real_kallithea(timezone="UTC", extensions=None):
    """Run a fresh server in that time zone, with `extensions(url)` as its extensions.py."""
    with tempfile.TemporaryDirectory(prefix="kallithea-") as scratch:
        folder = Path(scratch, "site")
        with installing("kallithea") as cache:
            venv = install.built(cache / "venv", [install.REQUIREMENTS], install.install)
            inputs = [install.REQUIREMENTS, populate.__file__, sample.__file__]
            template = install.built(cache / "template", inputs, partial(populate.make_template, venv))
            shutil.copytree(template, folder, symlinks=True)
        server = Kallithea(venv, folder, timezone)
        if extensions:
            (folder / "extensions.py").write_text(extensions(server.url))
        with server.running():
            yield server
