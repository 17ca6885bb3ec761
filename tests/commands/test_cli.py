import subprocess
import sys

import pytest

from cli import main
from connectors.registry import CONNECTORS
from tests.process import ROOT

_LIGHT = {"cli", "click", "commands"}
_PROBE = """
import sys
before = set(sys.modules)
from cli import main
code = main(sys.argv[1:], standalone_mode=False)
loaded = {name.partition(".")[0] for name in set(sys.modules) - before}
print(*(name for name in loaded - sys.stdlib_module_names if not name.startswith("_")), file=sys.stderr)
sys.exit(code)
"""


def test_the_commands_are_the_public_ones():
    assert set(main.commands) == {
        "serve",
        "demo",
        "sync",
        "check",
        "kallithea-hook",
        "liquidfeedback-grant",
        "backup",
        "restore",
        "finish-restore",
    }


@pytest.mark.parametrize("words", ["--version", "--help", *(f"{name} --help" for name in main.commands)])
def test_help_and_version_import_nothing_heavy(words):
    command = [sys.executable, "-c", _PROBE, *words.split()]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert done.stdout.startswith(("Usage:", "fibery-connectors, version "))
    assert set(done.stderr.split()) == _LIGHT


def test_an_unknown_source_is_answered_with_the_known_ones(run_sync):
    result = run_sync("nothing")
    assert result.code == 2
    assert ", ".join(each.id for each in CONNECTORS) in result.err
