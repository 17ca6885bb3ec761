"""The service under a large file, and under many syncs at once."""

import hashlib
import multiprocessing
import time
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from random import Random
from statistics import quantiles
from urllib.parse import parse_qsl, urlsplit

import httpx
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from benchmarks.crowd import crowded_source
from benchmarks.report import Figure
from benchmarks.rig import Options, expect, fresh_service
from sandbox.kallithea import KallitheaStandIn
from sandbox.serving import serve

FILE_MEGABYTES = 500
SYNCS = 20
ROWS_EACH = 20_000


def large_file(options: Options) -> list[Figure]:
    source, block = KallitheaStandIn(), Random(1).randbytes(1_000_000)

    async def with_huge_files(scope: Scope, receive: Receive, send: Send) -> None:
        app = StreamingResponse([block] * FILE_MEGABYTES) if "/raw/" in scope["path"] else source
        await app(scope, receive, send)

    sent, received = hashlib.sha256(), hashlib.sha256()
    for _ in range(FILE_MEGABYTES):
        sent.update(block)
    with serve(with_huge_files) as url, fresh_service() as rig:
        sync = rig.fibery.create_sync(rig.fibery.connect(*source.account(url)), ["kallithea_file"])
        sync.run()
        values = (value for row in sync.mirror["kallithea_file"].values() for value in row.values())
        link = next(value for value in values if str(value).startswith("app://"))
        request = sync.selection() | {"params": dict(parse_qsl(urlsplit(link).query))}
        before = rig.memory("VmRSS")
        with httpx.stream(
            "POST", f"{rig.url}/api/v1/synchronizer/resource", json=request, trust_env=False
        ) as answer:
            # A reader that stalls is what makes a careless proxy buffer.
            time.sleep(2)
            for chunk in answer.iter_bytes():
                received.update(chunk)
        growth = rig.memory() - before
    expect(received.digest() == sent.digest(), "the file arrived changed")
    return [Figure("Growth of memory for a 500 MB file", growth, "MiB", 20)]


def _probe(url: str, pipe: Connection) -> None:
    """Runs in a process of its own, so that it times the service and not this program's threads."""
    waits = []
    with httpx.Client(trust_env=False) as client:
        pipe.send(client.get(url).status_code)
        while not pipe.poll(0.01):
            start = time.perf_counter()
            client.get(url).raise_for_status()
            waits.append(time.perf_counter() - start)
    pipe.send(waits)


def many_syncs(options: Options) -> list[Figure]:
    context = multiprocessing.get_context("spawn")
    pipe, far_end = context.Pipe()
    with crowded_source(ROWS_EACH) as crowd, fresh_service() as rig, ThreadPoolExecutor(SYNCS) as threads:
        syncs = [crowd.create_sync(rig) for _ in range(SYNCS)]
        context.Process(target=_probe, args=(f"{rig.url}/healthz", far_end), daemon=True).start()
        pipe.recv()
        runs = list(threads.map(crowd.run, syncs))
        pipe.send("stop")
        waits = pipe.recv()
        expect(all(crowd.lost(run.written) == 0 for run in runs), "rows are missing")
        memory = rig.memory()
    return [
        Figure(
            "`/healthz` during 20 syncs, 99th percentile", quantiles(waits, n=100)[-1] * 1000, "ms", 250, 50
        ),
        Figure("`/healthz` during 20 syncs, slowest", max(waits) * 1000, "ms", None),
        Figure("Peak memory during 20 syncs", memory, "MiB", None),
    ]
