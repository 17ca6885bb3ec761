import os
import subprocess
import sys

import pytest

from tests.process import ROOT
from tests.routes.conftest import notes, world

__all__ = ["notes", "world"]


@pytest.fixture
def run_module(tmp_path):
    """Run `python -m ...` to its end, with these settings."""

    def run(*arguments, **settings):
        env = {"DATA_DIR": tmp_path / "data", **settings}
        return subprocess.run(
            [sys.executable, "-m", *arguments],
            cwd=ROOT,
            env=os.environ | {f"CONNECTORS_{name}": str(value) for name, value in env.items()},
            capture_output=True,
            text=True,
            timeout=120,
        )

    return run
