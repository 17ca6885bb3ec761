"""One source in the demo: its stand-in, its sync, and what lately happened on either side."""

import math
import threading
import time
from dataclasses import dataclass
from random import Random
from typing import Any, Literal

from connectors import Connector
from fibery_simulator import FiberyError, Sync
from sandbox.source import StandIn

_REMEMBERED = 50


@dataclass(frozen=True)
class Event:
    at: float
    text: str


@dataclass(frozen=True)
class Arrival:
    at: float
    what: Literal["added", "changed", "removed"]
    type_id: str
    row: dict[str, Any]
    fields: list[str]
    """The ids of the fields that changed."""


class Scene:
    """Pages read it from another thread, so its lists are replaced and never changed in place."""

    def __init__(self, connector: Connector[Any], stand_in: StandIn, sync: Sync) -> None:
        self.connector = connector
        self.stand_in = stand_in
        self.sync = sync
        self.events: list[Event] = []
        """What happened in the source, newest first."""
        self.arrivals: list[Arrival] = []
        """What changed in the mirror, newest first."""
        self.revoked = False
        self.scheduled = True
        """Whether Fibery runs the sync by itself."""
        self.visited_at = -math.inf
        self._random = Random()
        self._changing = threading.Lock()
        self._syncing = threading.Lock()
        sync.run()
        self.tables = sync.snapshot()

    @property
    def row_count(self) -> int:
        return sum(map(len, self.tables.values()))

    def change(self, how: str, text: str | None = None) -> None:
        with self._changing:
            self.events = [Event(time.time(), self._change(how, text)), *self.events[:_REMEMBERED]]

    def _change(self, how: str, text: str | None) -> str:
        match how:
            case "add":
                return self.stand_in.add(self._random)
            case "edit":
                return self.stand_in.edit(self._random, text)
            case "delete":
                return self.stand_in.delete(self._random)
            case "revoke":
                self.stand_in.revoke()
                self.revoked = True
                return "Revoked the account's credentials."
            case "restore":
                self.stand_in.restore()
                self.revoked = False
                return "Restored the account's credentials."
        raise ValueError(how)

    def run_sync(self) -> None:
        """Also brings back a sync that was erased in the console."""
        with self._syncing:
            try:
                if "full" in self.sync.run().modes.values():
                    self.sync.enable_webhooks()
            except FiberyError:
                # The console shows why, and the next run tries again.
                return

    def note_arrivals(self) -> None:
        tables, now = self.sync.snapshot(), time.time()
        found = []
        for type_id, rows in tables.items():
            before = self.tables[type_id]
            found += [
                Arrival(now, "removed", type_id, before[key], []) for key in before.keys() - rows.keys()
            ]
            for key, row in rows.items():
                if key not in before:
                    found.append(Arrival(now, "added", type_id, row, []))
                elif row != before[key]:
                    fields = [name for name, value in row.items() if value != before[key].get(name)]
                    found.append(Arrival(now, "changed", type_id, row, fields))
        self.tables, self.arrivals = tables, found + self.arrivals[:_REMEMBERED]
