"""The package as users get it: installed into a new environment, far from the checkout."""

import functools
import json
import os
import re
import runpy
import shutil
import signal
import subprocess
import sys

import pytest

from connectors.registry import CONNECTORS
from sandbox.leverice import LevericeStandIn
from tests.commands.running import Demo, demo_process
from tests.console.visitor import Visitor
from tests.process import ROOT
from tests.servers import UV, missing

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900), pytest.mark.xdist_group("installing")]

# Nothing may lead back to the checkout, its environment or its repository.
ENV = {
    name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "VIRTUAL_", "GIT_"))
}


def run(*command, cwd, **env):
    done = subprocess.run(command, cwd=cwd, env=ENV | env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The tracked files as they are now, committed."""
    if not UV or not shutil.which("git") or not (ROOT / ".git").exists():
        missing("Installing is tested from a git checkout, with uv. Run scripts/setup in one.")
    folder = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "-z", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for words in (["init"], ["add", "."], [*author, "commit", "--message", "Test"]):
        run("git", *words, cwd=folder)
    return folder


def install(way, repository, folder):
    """Gives the command. Dependencies come at their locked versions, which uv has in its cache."""
    requirement = f"git+{repository.as_uri()}"
    if way == "wheel":
        run(UV, "build", "--out-dir", folder / "dist", cwd=repository)
        (requirement,) = (folder / "dist").glob("*.whl")
    locked = run(UV, "export", "--frozen", "--no-dev", "--no-hashes", "--no-emit-project", cwd=repository)
    (folder / "locked.txt").write_text(locked)
    run(UV, "venv", "--python", sys.executable, "env", cwd=folder)
    run(UV, "pip", "install", "--python", "env", "--constraints", "locked.txt", requirement, cwd=folder)
    return folder / "env" / "bin" / "fibery-connectors"


@pytest.fixture(scope="module")
def installed(repository, tmp_path_factory):
    return functools.cache(lambda way: install(way, repository, tmp_path_factory.mktemp(way)))


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_the_installed_command_does_everything(way, installed, tmp_path, serve_source):
    command = installed(way)
    (home := tmp_path / "home").mkdir()
    assert run(command, "--version", cwd=home).startswith("fibery-connectors, version ")
    source = LevericeStandIn()
    _, account = source.account(serve_source(source))
    (tmp_path / "account.json").write_text(json.dumps(account))

    # The demo starts with no ledger, so it also needs the migrations.
    with demo_process(home, [command], ENV) as process:
        demo = Demo(process)
        with Visitor(demo.url) as visitor:
            assert visitor.get(demo.entrance).text.count("Healthy") == len(CONNECTORS)
            assert "as Fibery holds it" in visitor.read("/console/mirror")
            for path in (visitor.sync_paths()[0], "/console/mirror.css", "/console/static/console.js"):
                assert visitor.get(path).status_code == 200
            apps = ["", *(f"/{each.id}" for each in CONNECTORS)]
            logos = {visitor.get(f"{app}/logo").raise_for_status().text for app in apps}
            assert len(logos) == len(apps)
        run(command, "check", demo.url, "--account", tmp_path / "account.json", cwd=home)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    assert not list(home.iterdir())

    export = [command, "sync", "leverice", "--account", tmp_path / "account.json", "--output", "-"]
    first, second = (run(*export, cwd=home, HOME=str(home), XDG_STATE_HOME=str(home)) for _ in range(2))
    assert first.count('"type":"leverice_user","action":"set"') == len(source.workspace.users)
    assert second == ""


def test_the_example_installs_beside_the_wheel_syncs_and_conforms(installed, tmp_path, serve_source):
    command = installed("wheel")
    python, example = command.with_name("python"), tmp_path / "example"
    shutil.copytree(ROOT / "docs/examples/library", example)
    run(UV, "pip", "install", "--python", python, example, f"pytest=={pytest.__version__}", cwd=tmp_path)
    shutil.rmtree(example / "fibery_library")
    (marker,) = command.parents[1].glob("lib/*/site-packages/connectors/py.typed")
    assert all((marker.parents[1] / name / "py.typed").exists() for name in ("schema", "conformance"))

    source = runpy.run_path(str(example / "tests/library_stand_in.py"))["LibraryStandIn"]()
    _, account = source.account(serve_source(source))
    export = [command, "sync", "library", "--state-dir", "state", "--output", "-"]
    lines = run(*export, cwd=tmp_path, LIBRARY_URL=account["url"], LIBRARY_TOKEN=account["token"])
    assert lines.count('"action":"set"') == len(source.books)
    outcome = run(python, "-m", "pytest", "-q", cwd=example).splitlines()[-1]
    assert re.match(r"\d\d passed in", outcome)
