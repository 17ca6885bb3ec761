"""The command goes on from the state that release 1.0.0's own code left."""

import json
import subprocess
import sys
from contextlib import ExitStack
from random import Random

import pytest

from commands.sync.first_release import DEFAULT_TYPES
from sandbox.serving import serve
from tests.commands.test_sync import actions, replay
from tests.process import FORMAT_1, released_code
from tests.sources import STAND_INS

pytestmark = pytest.mark.xdist_group("sync-upgrade")

FILTERS = {
    "kallithea": ["--filter", "kallithea_commits_since=2001-02-03"],
    "gever": ["--filter", "gever_no_files=yes", "--filter", "gever_created_since=03.02.2001"],
}
RUN_EACH = """
import json, sys
from cli import main
for words in json.loads(sys.argv[1]):
    main(["sync", *words], standalone_mode=False)
"""


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    """By source: its stand-in, the command's words, and the lines that the release wrote."""
    folder = released_code(FORMAT_1, tmp_path_factory.mktemp("release"))
    with ExitStack() as servers:
        sources, words = {name: STAND_INS[name]() for name in DEFAULT_TYPES}, {}
        for name, source in sources.items():
            account = folder / f"{name}.json"
            account.write_text(json.dumps(source.account(servers.enter_context(serve(source)))[1]))
            words[name] = [name, "--account", str(account), "--state-dir", str(folder / "state")]
            words[name] += FILTERS.get(name, [])
        runs = json.dumps([[*words[name], "--output", f"{name}.jsonl"] for name in sources])
        subprocess.run([sys.executable, "-c", RUN_EACH, runs], cwd=folder, check=True)
        written = {name: (folder / f"{name}.jsonl").read_text().splitlines() for name in sources}
        yield {name: (sources[name], words[name], list(map(json.loads, written[name]))) for name in sources}


def values(copy):
    """Each value that is set. A row is not sent again only because it gained an empty or unticked field."""
    return {
        (type_id, row_id, field, json.dumps(value))
        for type_id, rows in copy.items()
        for row_id, row in rows.items()
        for field, value in row.items()
        if value is not False and value not in (None, [])
    }


@pytest.mark.parametrize("name", DEFAULT_TYPES)
def test_an_export_goes_on_with_only_the_rows_that_differ(name, exports, run_sync):
    source, words, old_lines = exports[name]
    export = (*words, "--output", "-")
    before = replay(old_lines, {})
    source.edit(Random(1), "Edited after the upgrade")

    delta = run_sync(*export)
    assert "clear" not in actions(delta)
    assert "Edited after the upgrade" in delta.out
    sent = [line for line in delta.lines if line["action"] == "set"]
    assert [line for line in sent if before[line["type"]].get(line["id"]) == line["row"]] == []
    assert run_sync(*export).lines == []
    # A full run has every field of today, so those added since have arrived.
    assert values(replay(delta.lines, before)) == values(replay(run_sync(*export, "--full").lines, {}))
