"""Every public name of release 1.0.0 is still there, and asks no more of its callers."""

import json
import subprocess
import sys
from pathlib import Path

from tests.commands import surface
from tests.process import FORMAT_1, released_code


def test_what_was_public_in_the_first_release_takes_the_same_calls(tmp_path):
    program = Path(surface.__file__).read_text().replace("fibery_simulator", "sandbox.fibery")
    command = [sys.executable, "-c", program, "then"]
    folder = released_code(FORMAT_1, tmp_path)
    then = json.loads(subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=True).stdout)
    now = surface.Surface(tmp_path / "now")
    assert "route /status" not in then["offers"], "today's code was read in place of the release's"

    lost = [
        (owner, name) for owner, names in then["offers"].items() for name in {*names} - {*now.offers[owner]}
    ]
    assert lost == []
    needed = {owner: {*now.needs[owner]} - {*then["needs"].get(owner, ())} for owner in then["offers"]}
    assert {owner: names for owner, names in needed.items() if names} == {}
