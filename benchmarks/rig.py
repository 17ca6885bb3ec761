"""The service as a real process, a crowded source, and the check of what was delivered."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx
import psutil

from connectors.liquidfeedback import types
from fibery_simulator import Fibery, Sync
from sandbox.liquidfeedback import LiquidFeedbackStandIn
from sandbox.serving import serve
from schema import Checkbox, Link
from tests.process import ServiceProcess

INITIATIVE = "liquidfeedback_initiative"
_FIELDS = [
    ("name", "name"),
    *((field.id, field.get) for field in types.INITIATIVE.fields if not isinstance(field, Link)),
]
_TOKEN = "token-of-the-benchmark"


class WrongRows(Exception):
    """A figure counts only if its rows were right."""


def expect(holds: bool, what: str) -> None:
    if not holds:
        raise WrongRows(what)


class Rig:
    def __init__(self, service: ServiceProcess, fibery: Fibery) -> None:
        self.url = service.url
        self.fibery = fibery
        self._process = psutil.Process(service.process.pid)

    def cpu(self) -> float:
        """Seconds so far, user and system, all threads."""
        return sum(self._process.cpu_times()[:2])

    def memory(self, figure: str = "VmHWM") -> float:
        """MiB: the peak so far, or with VmRSS the present."""
        status = Path(f"/proc/{self._process.pid}/status").read_text()
        return int(re.findall(rf"{figure}:\s+(\d+)", status)[0]) / 1024

    def source_requests(self) -> int:
        headers = {"Authorization": f"Bearer {_TOKEN}"}
        metrics = httpx.get(f"{self.url}/metrics", headers=headers, trust_env=False).text
        return round(
            sum(map(float, re.findall(r"^connectors_source_requests_total\S+ (\S+)", metrics, re.M)))
        )


@contextmanager
def fresh_service() -> Iterator[Rig]:
    """Default settings, apart from allowing loopback and opening /metrics."""
    with ServiceProcess({"CONNECTORS_ADMIN_TOKEN": _TOKEN}) as service, Fibery(service.url) as fibery:
        yield Rig(service, fibery)


class CrowdedSource:
    def __init__(self, source: LiquidFeedbackStandIn, url: str) -> None:
        self.source = source
        self.url = url

    def create_sync(self, rig: Rig) -> Sync:
        return rig.fibery.create_sync(rig.fibery.connect(*self.source.account(self.url)), [INITIATIVE])

    def lost(self, delivered: list[int]) -> int:
        """How many of the initiatives that exist now are missing. None may come twice."""
        distinct = set(delivered)
        expect(len(distinct) == len(delivered), "a row came twice")
        return sum(id not in distinct for id in self.source.crowd.ids)

    def run(self, sync: Sync) -> list[int]:
        """Run the sync, compare each row with the source's, and give the ids."""
        delivered, made = [], self.source.crowd.row

        def check(type_id: str, number: int, answer: dict[str, Any]) -> None:
            for row in answer["items"]:
                delivered.append(id := int(row["id"].strip("|")))
                true = made(id)
                expect(
                    all(row[ours] == true[theirs] for ours, theirs in _FIELDS), f"initiative {id} is wrong"
                )

        sync.run(on_page=check, keep=False, check=False)
        return delivered


@contextmanager
def crowded_source(rows: int, *, decided: bool = False) -> Iterator[CrowdedSource]:
    """An open issue's initiatives have no results yet. `decided` fills those in, for fuller rows."""
    source = LiquidFeedbackStandIn()
    source.fill(rows)
    if decided:
        counts = ("positive_votes", "negative_votes", "rank", "schulze_rank")
        flags = [field.get for field in types.INITIATIVE.fields if isinstance(field, Checkbox)]
        for id in source.crowd.ids:
            source.crowd.edits[id] = dict.fromkeys(counts, id % 300) | dict.fromkeys(flags, id % 3 == 0)
    with serve(source) as url:
        yield CrowdedSource(source, url)
