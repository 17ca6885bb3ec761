"""Run the floor and the peers, each in a fresh process and folder. The workers lie beside this file."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tests.servers import CACHE

HERE = Path(__file__).parent
WORKERS = {
    "floor": ("run_floor.py", None),
    "floor, less making its client": ("run_floor.py loop", None),
    "dlt": ("run_dlt.py", "requirements.txt"),
    "singer-sdk": ("run_singer.py", "requirements.txt"),
    "airbyte-cdk": ("run_airbyte.py", "requirements-airbyte.txt"),
}
_QUIET = {"RUNTIME__DLTHUB_TELEMETRY": "false", "DO_NOT_TRACK": "1", "NO_PROXY": "127.0.0.1"}


def extract(worker: str, url: str, sample: dict[str, Any]) -> tuple[float, list[int]]:
    """The CPU seconds that it took, imports apart, and the ids that it wrote."""
    command, requirements = WORKERS[worker]
    script, *arguments = command.split()
    python = _environment(requirements) if requirements else sys.executable
    kinds = {str: "string", int: "integer", float: "number", bool: "boolean", type(None): "string"}
    fields = {name: kinds[type(value)] for name, value in sample.items()}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        env = (
            os.environ | _QUIET | {"PEERS_URL": url, "PEERS_FIELDS": json.dumps(fields), "DLT_DATA_DIR": name}
        )
        env["DATA_WRITER__DISABLE_COMPRESSION"] = "true"
        env.pop("PYTHONUNBUFFERED", None)
        with (folder / "stdout").open("wb") as out:
            done = subprocess.run(
                [python, HERE / script, *arguments],
                cwd=folder,
                env=env,
                stdout=out,
                stderr=subprocess.PIPE,
                timeout=600,
            )
        if done.returncode:
            raise SystemExit(f"{worker} failed:\n{done.stderr.decode()[-2000:]}")
        return float((folder / "cpu").read_text()), list(_delivered_ids(folder))


def _environment(requirements: str) -> str:
    """The peers' dependencies conflict with each other's and with ours."""
    wanted, folder = HERE / requirements, CACHE / f"peers-{Path(requirements).stem}"
    python, installed = folder / "bin/python", folder / "installed.txt"
    if not installed.exists() or installed.read_text() != wanted.read_text():
        print(f"Installing {', '.join(wanted.read_text().split())} ...", file=sys.stderr)
        uv = [sys.executable, "-m", "uv", "--quiet"]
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
