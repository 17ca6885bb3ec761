"""The service as a real process, and the gauges on it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil

from fibery_simulator import Fibery
from tests.process import ServiceProcess

_TOKEN = "token-of-the-benchmark"


@dataclass(frozen=True)
class Options:
    """What the command line gives to every case."""

    rounds: int
    rows: int
    alone: bool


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
