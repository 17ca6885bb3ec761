"""Run the floor and the peers, each in a process and folder of its own. The workers lie beside this file."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.crowd import Changes, CrowdedSource
from benchmarks.rig import expect
from tests.servers import CACHE

HERE = Path(__file__).parent
_DLT = "requirements-dlt.txt"
EXTRACTORS = {
    "floor": ("run_floor.py", None),
    "floor, less making its client": ("run_floor.py loop", None),
    "dlt": ("run_dlt.py", _DLT),
    "singer-sdk": ("run_singer.py", "requirements-singer.txt"),
    "airbyte-cdk": ("run_airbyte.py", "requirements-airbyte.txt"),
}
_SETTINGS = {
    "RUNTIME__DLTHUB_TELEMETRY": "false",
    "DO_NOT_TRACK": "1",
    "NO_PROXY": "127.0.0.1",
    "DATA_WRITER__DISABLE_COMPRESSION": "true",
    "DATA_WRITER__COMPRESSION": "none",
}
_KINDS = {str: "string", int: "integer", float: "number", bool: "boolean", type(None): "string"}


def extract(worker: str, crowd: CrowdedSource) -> tuple[float, float, list[int]]:
    """The CPU seconds that it took, imports apart, its peak MiB, and the ids that it wrote."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with (
            (folder / "stdout").open("wb") as out,
            _started(*EXTRACTORS[worker], crowd, folder, out) as process,
        ):
            if process.wait(3600):
                raise _failure(worker, folder)
        return *_cost(folder), list(_delivered_ids(folder))


@contextmanager
def dlt_scd2(kind: str, crowd: CrowdedSource) -> Iterator[Callable[[], tuple[float, float, Changes]]]:
    """Gives a function that has dlt merge the source into DuckDB. As our service, its process lives on."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table = _History(crowd, folder)
        with _started(f"run_dlt_scd2.py {kind}", _DLT, crowd, folder, subprocess.PIPE) as process:

            def run() -> tuple[float, float, Changes]:
                process.stdin.write(b"run\n")
                if not process.stdout.readline():
                    raise _failure(f"dlt ({kind})", folder)
                return *_cost(folder), table.changes()

            yield run


class _History:
    """dlt's table: every version of every row, with the times from and to which it was valid."""

    def __init__(self, crowd: CrowdedSource, folder: Path) -> None:
        self._crowd = crowd
        self._folder = folder
        self._valid_from: dict[int, str] = {}

    def changes(self) -> Changes:
        """Since the last call. Each current version is compared with the source's row."""
        # In another process, so that reading adds nothing to dlt's memory.
        subprocess.run([_environment(_DLT), HERE / "read_duckdb.py"], cwd=self._folder, check=True)
        before, now = self._valid_from, {}
        with (self._folder / "current.jsonl").open("rb") as lines:
            for row in map(json.loads, lines):
                id = row["id"]
                expect(id not in now, f"dlt has two current versions of initiative {id}")
                # dlt makes no column for a field that was always empty.
                same = all(row.get(name) == value for name, value in self._crowd.row(id).items())
                expect(same, f"initiative {id} is wrong in dlt's table")
                now[id] = row["_dlt_valid_from"]
        self._valid_from = now
        return Changes([id for id in now if now[id] != before.get(id)], list(before.keys() - now.keys()))


@contextmanager
def _started(
    command: str, requirements: str | None, crowd: CrowdedSource, folder: Path, stdout: object
) -> Iterator[subprocess.Popen[bytes]]:
    script, *arguments = command.split()
    python = _environment(requirements) if requirements else sys.executable
    fields = {name: _KINDS[type(value)] for name, value in crowd.row(crowd.ids[0]).items()}
    env = os.environ | _SETTINGS
    env |= {"PEERS_URL": crowd.url, "PEERS_FIELDS": json.dumps(fields), "DLT_DATA_DIR": str(folder)}
    env.pop("PYTHONUNBUFFERED", None)
    with (folder / "stderr").open("wb") as errors:
        pipes = {"stdin": subprocess.PIPE, "stdout": stdout, "stderr": errors, "bufsize": 0}
        with subprocess.Popen([python, HERE / script, *arguments], cwd=folder, env=env, **pipes) as process:
            try:
                yield process
            finally:
                process.kill()


def _cost(folder: Path) -> tuple[float, float]:
    seconds, memory = json.loads((folder / "cost").read_text())
    return seconds, memory


def _failure(worker: str, folder: Path) -> SystemExit:
    return SystemExit(f"{worker} failed:\n{(folder / 'stderr').read_text(errors='replace')[-2000:]}")


def _environment(requirements: str) -> str:
    """The peers' dependencies conflict with each other's and with ours."""
    wanted, folder = HERE / requirements, CACHE / f"peers-{Path(requirements).stem}"
    python, installed = folder / "bin/python", folder / "installed.txt"
    if not installed.exists() or installed.read_text() != wanted.read_text():
        print(f"Installing {', '.join(wanted.read_text().split())} ...", file=sys.stderr)
        uv = [Path(sys.executable).with_name("uv"), "--quiet"]
        subprocess.run([*uv, "venv", "--clear", "--python", sys.executable, folder], check=True)
        subprocess.run(
            [*uv, "pip", "install", "--compile-bytecode", "--python", python, "-r", wanted], check=True
        )
        installed.write_text(wanted.read_text())
    return str(python)


def _delivered_ids(folder: Path) -> Iterator[int]:
    """Read ids back from any worker's format: arrays of rows, or one message a line."""
    for path in [folder / "stdout", *folder.glob("pipelines/**/new_jobs/rows.*")]:
        with path.open("rb") as lines:
            for message in map(json.loads, lines):
                if isinstance(message, list):
                    yield from (row["id"] for row in message)
                elif message.get("type") == "RECORD":
                    yield message["record"].get("data", message["record"])["id"]
