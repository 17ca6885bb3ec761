"""The command line as a process of its own."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager

from tests.process import ROOT

COMMAND = [sys.executable, str(ROOT / "cli.py")]


class Demo:
    def __init__(self, process):
        self.process = process
        printed = next((line for line in process.stdout if line.strip()), None)
        assert printed, f"the demo ended:\n{process.stderr.read()}"
        self.entrance, self.url = re.search(r"((http://127\.0\.0\.1:\d+)/\S+)", printed).groups()


@contextmanager
def started(command, **options):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def demo_process(folder, command=COMMAND, env=os.environ):
    """With `folder` as its home, its working folder and the place for its temporary files."""
    inherited = {name: value for name, value in env.items() if not name.startswith("XDG_")}
    own = dict.fromkeys(["HOME", "TMPDIR"], str(folder))
    return started([*command, "demo", "--port", "0"], cwd=folder, env=inherited | own)
