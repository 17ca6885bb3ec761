"""Install Kallithea 0.7.0 from PyPI. It needs git, a C compiler and Python 3.11 with its headers."""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.servers import missing, uv

REQUIREMENTS = Path(__file__).with_name("requirements.txt")
# The only change to the product: two names that Mercurial has since moved.
MOVED = {
    "mercurial.util.url(": "mercurial.utils.urlutil.url(",
    "mercurial.commands.nullid": "mercurial.node.nullid",
}


def run(*command, cwd=None, env=None, input=None):
    environment = {
        **{name: value for name, value in os.environ.items() if name != "PYTHONPATH"},
        "LC_ALL": "C.UTF-8",
        **(env or {}),
    }
    done = subprocess.run(command, cwd=cwd, env=environment, input=input, capture_output=True)
    if done.returncode:
        output = (done.stdout + done.stderr).decode(errors="replace")
        raise RuntimeError(f"{Path(command[0]).name} {command[1]} failed:\n{output[-3000:]}")
    return done.stdout.decode().strip()


def built(folder, inputs, build):
    """Call `build(folder)` unless the folder was finished from the same input files."""
    stamp = folder / ".built"
    version = hashlib.sha256(b"".join(Path(file).read_bytes() for file in inputs)).hexdigest()
    if not stamp.exists() or stamp.read_text() != version:
        shutil.rmtree(folder, ignore_errors=True)
        build(folder)
        stamp.write_text(version)
    return folder


def install(venv):
    # Kallithea imports `imp`, which Python 3.12 removed.
    python = sys.executable if sys.version_info[:2] == (3, 11) else shutil.which("python3.11")
    if not (python and shutil.which("git") and shutil.which("cc")):
        missing("The real Kallithea needs Python 3.11, git and a C compiler.")
    run(uv(), "venv", "--python", python, venv)
    # Copies, since some files are changed below and a link would change uv's cache too.
    pip = (uv(), "pip", "install", "--python", venv, "--link-mode", "copy")
    run(*pip, "setuptools==65.5.0", "wheel")
    # Optimizing Mercurial's C code would take longer than all the rest.
    run(*pip, "--no-build-isolation", "--requirement", REQUIREMENTS, env={"CFLAGS": "-O0 -g0"})
    run(*pip, "--no-build-isolation", "--no-deps", "kallithea==0.7.0")
    for file in venv.glob("lib/*/site-packages/kallithea/lib/vcs/backends/*/repository.py"):
        source = file.read_text()
        for old, new in MOVED.items():
            source = source.replace(old, new)
        file.write_text(source)
