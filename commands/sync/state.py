"""What the command remembers between runs: a folder for each sync, with its ledger and its last run."""

import hashlib
import json
import os
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import platformdirs
from sqlalchemy import Connection

from commands.sync.failures import Exit, Failure
from synchronizer.keys import load_keys
from synchronizer.ledger import baselines, operations
from synchronizer.settings import BadSetting, load_settings

_LAST_RUN = "last-run.json"
_LOCK = "sync.lock"


@dataclass(frozen=True)
class State:
    folder: Path
    secret: str
    """For the service that keeps the ledger. It is derived from the credentials, and stored nowhere."""

    def last_run(self) -> tuple[float, float] | None:
        """When the last run whose output was all written began and ended."""
        try:
            began, ended = json.loads((self.folder / _LAST_RUN).read_bytes())
            return float(began), float(ended)
        except (OSError, ValueError, TypeError):
            return None

    def advance(self, began: float, ended: float) -> None:
        draft = self.folder / f"{_LAST_RUN}.new"
        try:
            draft.write_text(json.dumps([began, ended]))
            draft.replace(self.folder / _LAST_RUN)
        except OSError as error:
            raise _unusable(self.folder, error) from None


def forget_other_runs(connection: Connection, began: float, ended: float) -> None:
    """Not knowing which run Fibery counted, the ledger repeats recent changes. Here it is known."""
    operations.keep_only(connection, began, ended)


@contextmanager
def open_state(root: Path | None, identity: Any) -> Iterator[State]:
    """The state of the sync that `identity` describes, locked against a second run."""
    root = root or platformdirs.user_state_path("fibery-connectors-sync")
    settings = load_settings(data_dir=root)
    try:
        salt = load_keys(settings).derive("sync command")
    except BadSetting as error:
        raise _unusable(root, error.__context__) from None
    # Slow on purpose: the identity may hold a short password.
    digest = hashlib.scrypt(json.dumps(identity, sort_keys=True).encode(), salt=salt, n=2**14, r=8, p=1)
    state = State(root / digest[:12].hex(), digest[32:].hex())
    try:
        state.folder.mkdir(mode=0o700, exist_ok=True)
        (state.folder / _LOCK).touch()
    except OSError as error:
        raise _unusable(root, error) from None
    _remove_expired(root)
    # SQLite has a lock that works on every system, and ends with its process.
    with closing(sqlite3.connect(state.folder / _LOCK, timeout=0)) as lock:
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            raise Failure(Exit.TRY_LATER, "The same sync is running already. Wait until it ends.") from None
        yield state


def _remove_expired(root: Path) -> None:
    for lock in root.glob(f"{'[0-9a-f]' * 24}/{_LOCK}"):
        with suppress(OSError):
            if os.path.getmtime(lock) < time.time() - baselines.RETENTION:
                shutil.rmtree(lock.parent)


def _unusable(folder: Path, cause: object) -> Failure:
    reason = getattr(cause, "strerror", "its file `secret` is damaged")
    return Failure(Exit.FAILED, f"Cannot keep state in {folder} ({reason}). Name another with --state-dir.")
