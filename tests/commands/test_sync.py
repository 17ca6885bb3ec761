import contextlib
import json
import os
import re
import signal
import threading
import time
import tracemalloc
from datetime import datetime
from functools import partial
from random import Random

import pytest
from starlette.responses import Response

from app import create_app
from connectors import Batch
from tests.commands.running import COMMAND, started
from tests.harness import wait_until
from tests.ledger.shelf import KEY, NOTE, URL, Shelf, ShelfConnector, note
from tests.sources import STAND_INS

EXPORT = ("leverice", "--output", "-")
CONTROL_CODES = "a\x1b]0;title\x07b\x9b2Jc\x7f\u202ed\u2028e\rf"


def replay(lines, copy):
    for line in lines:
        table = copy.setdefault(line["type"], {})
        if line["action"] == "clear":
            table.clear()
        elif line["action"] == "remove":
            del table[line["id"]]
        else:
            table[line["id"]] = line["row"]
    return copy


def actions(result):
    return [line["action"] for line in result.lines]


@pytest.fixture
def shelf(monkeypatch):
    shelf = Shelf()
    monkeypatch.setattr("connectors.registry.CONNECTORS", [ShelfConnector(shelf)])
    monkeypatch.setenv("SHELF_URL", URL)
    monkeypatch.setenv("SHELF_KEY", KEY)
    return shelf


@pytest.mark.parametrize("name", STAND_INS)
def test_the_lines_make_the_mirror_that_fibery_gets(name, run_sync, fibery, serve_source, tmp_path, state):
    source, random = STAND_INS[name](), Random(1)
    auth, fields = source.account(serve_source(source))
    (tmp_path / "account").write_text(json.dumps(fields))
    words = (name, "--account", tmp_path / "account", "--type", "all", "--output", "-")
    copy = replay(run_sync(*words).lines, {})
    for change in (source.add, source.edit, source.delete):
        change(random)
    delta = run_sync(*words)
    assert "clear" not in actions(delta)
    assert replay(delta.lines, copy) == fibery.create_sync(fibery.connect(auth, fields)).fresh_mirror()

    stored = b"".join(path.read_bytes() for path in state.rglob("*") if path.is_file())
    names = [row["name"] for rows in copy.values() for row in rows.values() if len(row["name"]) > 20]
    assert not [text for text in [*source.secrets(), *names] if text.encode() in stored]


def test_each_run_gives_exactly_what_changed_since_the_last(run_sync, leverice):
    everything = actions(run_sync(*EXPORT))
    assert everything.count("clear") == 2
    for number in range(2):
        leverice.edit(Random(1), f"Edit {number}")
        assert [line["row"]["name"] for line in run_sync(*EXPORT).lines] == [f"Edit {number}"]
    assert run_sync(*EXPORT).lines == []
    assert sorted(actions(run_sync(*EXPORT, "--full"))) == sorted(everything)
    assert run_sync(*EXPORT).lines == []


def test_a_look_shows_counts_and_samples_and_uses_up_no_export(run_sync, leverice):
    run_sync(*EXPORT)
    first = run_sync("leverice")
    assert (first.code, first.err) == (0, "")
    assert re.search(rf"leverice_user +full +{len(leverice.workspace.users)} +0\n", first.out)
    assert "@example.org" in first.out

    leverice.delete(Random(1))
    second = run_sync("leverice").out
    assert re.search(r"leverice_channel +delta +0 +1\n", second)
    assert "was removed" in second
    assert "Nothing has changed" in run_sync("leverice").out
    assert actions(run_sync(*EXPORT)) == ["remove"]


def test_a_mass_removal_is_held_and_the_command_says_until_when(run_sync, shelf, monkeypatch):
    shelf.notes = dict.fromkeys(range(40), ("desk", "Note"))
    export = ("shelf", "--type", NOTE, "--output", "-")
    run_sync(*export)
    shelf.notes = {number: shelf.notes[number] for number in range(10)}
    began = time.time()
    held = run_sync(*export, CONNECTORS_HOLD_REMOVALS="7200")
    assert (held.code, held.out) == (0, "")
    (until,) = re.findall(rf"no longer lists 30 rows of {NOTE}. The removal is held until (.+) UTC", held.err)
    assert began - 1 <= datetime.fromisoformat(f"{until}Z").timestamp() - 7200 <= time.time()
    assert run_sync(*export).err == held.err

    monkeypatch.setattr("commands.sync.run.create_app", partial(create_app, clock=lambda: time.time() + 7201))
    assert actions(run_sync(*export)) == ["remove"] * 30


def test_with_no_hold_a_mass_removal_comes_at_once(run_sync, shelf):
    shelf.notes = dict.fromkeys(range(40), ("desk", "Note"))
    export = ("shelf", "--type", NOTE, "--output", "-")
    run_sync(*export)
    shelf.notes = {}
    assert actions(run_sync(*export, CONNECTORS_HOLD_REMOVALS="0")) == ["remove"] * 40


def test_source_text_cannot_control_a_terminal(run_sync, shelf):
    shelf.notes = {1: (CONTROL_CODES, CONTROL_CODES)}
    shelf.broken = {"\x1b[2J"}
    shelf.notes[2] = ("\x1b[2J", "unread")
    look, export = run_sync("shelf"), run_sync("shelf", "--output", "-")
    assert r"a\x1b]0;title" in look.out
    assert look.err == export.err == "Warning: The folder \\x1b[2J is damaged.\n"
    assert (look.out + export.out).replace("\n", "").isprintable()
    assert CONTROL_CODES in [
        json.loads(line).get("row", {}).get("folder") for line in export.out.splitlines()
    ]


@pytest.mark.parametrize("target", ["/dev/full", "no-such-folder/rows", ".", ""])
def test_output_that_cannot_be_written_is_given_again(run_sync, leverice, target, tmp_path, monkeypatch):
    if target == "/dev/full" and not os.path.exists(target):
        pytest.skip("This system has no /dev/full.")
    monkeypatch.chdir(tmp_path)
    run_sync(*EXPORT)
    leverice.delete(Random(1))
    failed = run_sync("leverice", "--output", target)
    assert failed.code == 1
    assert failed.err.startswith("Error: Cannot write the output")
    assert actions(run_sync(*EXPORT)) == ["remove"]


def test_a_file_is_replaced_only_by_a_whole_run(run_sync, shelf, tmp_path):
    (folder := tmp_path / "out").mkdir()
    (file := folder / "rows.jsonl").write_text("earlier")
    file.chmod(0o600)
    shelf.at("c", ValueError())
    failed = run_sync("shelf", "--output", file)
    assert failed.code == 1
    assert "--verbose" in failed.err
    assert [path.read_text() for path in folder.iterdir()] == ["earlier"]

    assert run_sync("shelf", "--output", file).lines == []
    assert len(replay(map(json.loads, file.read_text().splitlines()), {})[NOTE]) == len(shelf.notes)
    assert file.stat().st_mode & 0o777 == 0o600


def test_memory_does_not_grow_with_the_rows(run_sync, shelf, tmp_path):
    async def twenty_megabytes(walk):
        for start in range(0, 500, 5):
            yield Batch([note(number, folder="x" * 40_000) for number in range(start, start + 5)])

    run_sync("shelf", "--list")
    shelf.script = twenty_megabytes
    tracemalloc.start()
    try:
        assert run_sync("shelf", "--output", tmp_path / "rows", CONNECTORS_PAGE_SIZE="10").lines == []
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (tmp_path / "rows").stat().st_size > 20e6
    assert peak < 15e6


def test_it_leaves_a_real_service_alone(run_sync, shelf, tmp_path, webhook_service):
    real = {
        "DATA_DIR": str(tmp_path / "real"),
        "DATABASE_URL": "nonsense",
        "WEBHOOK_URL": webhook_service.url,
    }
    assert run_sync("shelf", **{f"CONNECTORS_{name}": value for name, value in real.items()}).code == 0
    assert not (tmp_path / "real").exists()
    assert not webhook_service.events
    assert "subscribe" not in shelf.log


def test_allowed_hosts_hold_when_they_are_set(run_sync, leverice):
    refused = run_sync("leverice", CONNECTORS_ALLOWED_HOSTS="elsewhere.test")
    assert refused.code == 3
    assert "CONNECTORS_ALLOWED_HOSTS" in refused.err
    assert not leverice.requests


@pytest.mark.parametrize("name", ["CONNECTORS_ALLOWED_HOSTS", "CONNECTORS_CA_FILE", "CONNECTORS_PAGE_SIZE"])
def test_a_bad_setting_is_named(run_sync, leverice, name):
    failed = run_sync("leverice", **{name: "/no such thing"})
    assert failed.code == 2
    assert name in failed.err


def test_exit_codes_tell_refusal_from_a_passing_fault(run_sync, leverice):
    leverice.revoke()
    refused = run_sync(*EXPORT)
    leverice.restore()
    leverice.intercept = lambda channel, command: Response("busy", 429, {"Retry-After": "600"})
    busy = run_sync(*EXPORT)
    assert (refused.code, refused.out, busy.code, busy.out) == (3, "", 4, "")
    assert leverice.secrets()[0] not in refused.err + busy.err


def test_types_and_filters_can_be_listed_and_chosen(run_sync, leverice):
    listed = run_sync("leverice", "--list").out
    assert "* leverice_channel" in listed
    assert "sync_name" not in listed
    filter_id, value, path = re.search(r"(leverice_\w+): .*\n +(\S+) +(.+)", listed).groups()
    chosen = run_sync(*EXPORT, "--type", "leverice_channel", "--filter", f"{filter_id}={value}").lines
    assert {line["type"] for line in chosen} == {"leverice_channel"}
    assert {line["row"]["path"][: len(path)] for line in chosen[1:]} == {path}
    assert run_sync(*EXPORT, "--filter", f"{filter_id}=unknown").code == 2


def test_damaged_state_gives_a_full_run_and_old_state_is_removed(run_sync, shelf, state):
    export = ("shelf", "--output", "-")
    run_sync(*export)
    for name in ("last-run.json", "ledger.sqlite3"):
        (damaged,) = state.glob(f"*/{name}")
        damaged.write_text("damaged" * 1000)
        assert "clear" in actions(run_sync(*export))
    os.utime(damaged.with_name("sync.lock"), (0, time.time() - 31 * 86400))
    run_sync("shelf")
    assert not damaged.parent.exists()


def test_an_unusable_state_folder_names_the_option(run_sync, shelf, tmp_path):
    (tmp_path / "file").touch()
    failed = run_sync("shelf", "--state-dir", tmp_path / "file" / "state")
    assert failed.code == 1
    assert "(Not a directory). Name another with --state-dir" in failed.err


def test_a_stopped_run_keeps_its_state_and_bars_a_second_meanwhile(run_sync, leverice, state, tmp_path):
    run_sync(*EXPORT)
    leverice.delete(Random(1))
    asked, go_on = threading.Event(), threading.Event()
    leverice.intercept = lambda channel, command: asked.set() or (go_on.wait(60) and None)
    with started(
        [*COMMAND, "sync", "leverice", "--state-dir", state, "--output", tmp_path / "rows"]
    ) as first:
        wait_until(asked.is_set)
        second = run_sync(*EXPORT)
        first.terminate()
        assert first.communicate(timeout=60) == ("", "")
    go_on.set()
    assert first.returncode == 128 + signal.SIGTERM
    assert second.code == 4
    assert "running already" in second.err
    assert not list(tmp_path.glob("*rows*"))
    assert actions(run_sync(*EXPORT)) == ["remove"]


def test_a_reader_that_went_away_loses_nothing(run_sync, leverice, state):
    with started([*COMMAND, "sync", *EXPORT, "--state-dir", state]) as process:
        process.stdout.close()
        assert process.wait(120) == 1
        assert process.stderr.read().startswith("Error: Cannot write the output (Broken pipe)")
    assert "clear" in actions(run_sync(*EXPORT))


def test_a_closed_standard_output_is_a_failure(run_sync, shelf):
    with contextlib.redirect_stdout(None):
        failed = run_sync("shelf", "--output", "-")
    assert failed.code == 1
    assert "standard output is closed" in failed.err
