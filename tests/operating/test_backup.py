"""`backup`, `restore` and `finish-restore` on SQLite. test_procedures.py runs them as the docs give them."""

import sqlite3
from contextlib import closing

import pytest
from click.testing import CliRunner

from cli import main
from tests.ledger.rig import NOTHING, Rig, sent
from tests.ledger.shelf import NOTE


@pytest.fixture
def rig(tmp_path):
    with Rig("sqlite", tmp_path / "data") as rig:
        yield rig


@pytest.fixture
def file(tmp_path):
    return tmp_path / "my ledger?.backup"


@pytest.fixture
def run(rig):
    def run(*words, stdin=None, **settings):
        env = {f"CONNECTORS_{k}": str(v) for k, v in ({"DATA_DIR": rig.file.parent} | settings).items()}
        return CliRunner().invoke(main, list(map(str, words)), stdin, env, catch_exceptions=False)

    return run


def refusal(result):
    assert result.exit_code == 1
    (line,) = result.stderr.splitlines()
    return line


def sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


def come_and_go(rig, sync):
    """Leaves Fibery with a row that no earlier backup knows of."""
    rig.shelf.notes[50] = ("a", "short-lived")
    rig.run(sync, after=60)
    del rig.shelf.notes[50]


def test_a_backup_taken_during_a_sync_restores_to_a_fresh_mirror_with_webhooks_on(rig, run, file):
    sync = rig.synced()
    sync.enable_webhooks()
    for number in (1, 4, 7):
        rig.shelf.edit(number, "second")
    taken = []
    rig.shelf.at("b listed", lambda: taken.append(run("backup", file).exit_code))
    rig.run(sync)
    assert taken == [0]
    assert file.stat().st_mode & 0o077 == 0
    come_and_go(rig, sync)
    rig.shelf.edit(1, "third")

    rig.stop()
    assert run("restore", file).exit_code == 0
    rig.start()

    assert rig.run(sync, after=60).modes == {NOTE: "full"}
    assert sync.mirror == sync.fresh_mirror()
    rig.shelf.edit(2, "by webhook")
    rig.check()
    assert sync.mirror == rig.shelf.expected(sync)


def test_restore_refuses_while_the_service_runs(rig, run, file):
    sync = rig.synced()
    run("backup", file)
    assert "Stop the service" in refusal(run("restore", file))
    assert sent(rig.run(sync)) == NOTHING
    assert not list(rig.file.parent.glob(".*"))


@pytest.mark.parametrize("way", ["restore", "finish-restore", "sql"])
def test_a_copy_made_with_sqlites_own_backup_is_restored_too(rig, run, file, way):
    sync = rig.synced()
    with closing(sqlite3.connect(rig.file)) as ledger, closing(sqlite3.connect(file)) as copy:
        ledger.backup(copy)
    come_and_go(rig, sync)
    rig.stop()
    if way == "restore":
        run("restore", file)
    else:
        file.replace(rig.file)
        sql(rig.file, "DELETE FROM runs") if way == "sql" else run("finish-restore")
    rig.start()
    assert rig.run(sync, after=60).modes == {NOTE: "full"}


def test_a_backup_that_is_put_back_by_hand_needs_no_last_step(rig, run, file):
    sync = rig.synced()
    run("backup", file)
    come_and_go(rig, sync)
    rig.stop()
    file.replace(rig.file)
    rig.start()
    assert rig.run(sync, after=60).modes == {NOTE: "full"}


def test_a_backup_goes_through_pipes_and_over_a_damaged_or_missing_ledger(rig, run, tmp_path):
    rig.synced().enable_webhooks()
    backup = run("backup", "-").stdout_bytes
    rig.stop()
    rig.file.write_bytes(b"damaged" * 1000)
    for folder in (rig.file.parent, tmp_path / "new" / "data"):
        assert run("restore", "-", stdin=backup, DATA_DIR=folder).exit_code == 0
        assert sql(folder / rig.file.name, "SELECT count(*) FROM subscriptions") == [(1,)]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda file: file.write_text("some notes"), "no backup"),
        (lambda file: file.write_bytes(b""), "no backup"),
        (lambda file: file.write_bytes(file.read_bytes()[:-20_000]), "damaged"),
        (lambda file: file.write_bytes(file.read_bytes()[:-16384] + bytes(16384)), "damaged"),
        (lambda file: sql(file, "UPDATE alembic_version SET version_num = '9999'"), "format 9999"),
    ],
)
def test_a_useless_backup_leaves_the_ledger_as_it_is(rig, run, file, spoil, words):
    rig.synced()
    run("backup", file)
    rig.stop()
    before = rig.file.read_bytes()
    spoil(file)
    assert words in refusal(run("restore", file))
    assert rig.file.read_bytes() == before


def test_backup_replaces_nothing_but_an_earlier_backup(rig, run, file, tmp_path):
    assert [run("backup", file).exit_code for _ in range(2)] == [0, 0]
    file.write_text("my notes")
    assert "is no backup" in refusal(run("backup", file))
    assert file.read_text() == "my notes"
    assert "ledger itself" in refusal(run("backup", rig.file))
    assert "Cannot write to" in refusal(run("backup", tmp_path / "missing" / "backup"))


def test_a_wrong_folder_or_database_is_named(run, file, tmp_path):
    for command in (("backup", file), ("finish-restore",)):
        assert "CONNECTORS_DATA_DIR" in refusal(run(*command, DATA_DIR=tmp_path / "elsewhere"))
    postgresql = {"DATABASE_URL": "postgresql://db.invalid/ledger", "SECRET": "s" * 16}
    assert "pg_dump" in refusal(run("backup", file, **postgresql))
    assert "finish-restore" in refusal(run("restore", "-", **postgresql))
