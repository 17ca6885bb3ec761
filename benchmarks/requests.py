"""How many requests a source gets. Against a real system that matters more than CPU."""

import time
from collections.abc import Callable
from functools import partial
from random import Random

from benchmarks.report import Figure, print_table
from benchmarks.rig import Options, Rig, expect, fresh_service
from fibery_simulator import Sync
from sandbox.serving import serve
from tests.servers.kallithea import real_kallithea
from tests.sources import STAND_INS

COMMITS = 50_000
_RUNS = ["First sync", "No change", "One change"]


def _three_runs(rig: Rig, sync: Sync, change: Callable[[], object]) -> list[tuple[int, int, float]]:
    """The rows sent, requests made and seconds taken by each."""
    runs = []
    for name in _RUNS:
        if name == "One change":
            change()
        before, start = rig.source_requests(), time.perf_counter()
        rows = sync.run().row_count
        runs.append((rows, rig.source_requests() - before, time.perf_counter() - start))
        expect(runs[-1][1] > 0, f"{name}: no request was counted")
        expect(bool(rows) != (name == "No change"), f"{name}: {rows} rows were sent")
    expect(sync.mirror == sync.fresh_mirror(), "the mirror differs from a fresh one")
    return runs


def of_stand_ins(options: Options) -> list[Figure]:
    table = []
    for name, stand_in in STAND_INS.items():
        source = stand_in()
        with serve(source) as url, fresh_service() as rig:
            sync = rig.fibery.create_sync(rig.fibery.connect(*source.account(url)))
            runs = _three_runs(rig, sync, partial(source.edit, Random(1)))
        table.append([name, len(sync.types), runs[0][0], *(requests for _, requests, _ in runs)])
    print_table(["Stand-in", "Types", "Rows", *(f"{run}: requests" for run in _RUNS)], table)
    return []


def of_real_kallithea(options: Options) -> list[Figure]:
    with real_kallithea() as server, fresh_service() as rig:
        server.api("create_repo", repo_name="large", repo_type="git")
        server.import_history("large", COMMITS)
        repositories, clone = len(server.api("get_repos")), server.clone("large")

        def push_one_commit() -> None:
            clone.commit("One more", day=400)
            clone.push()

        sync = rig.fibery.create_sync(rig.fibery.connect(*server.account()))
        runs = _three_runs(rig, sync, push_one_commit)
        expect(len(sync.mirror["kallithea_commit"]) > COMMITS, "commits are missing")
    print_table(
        [f"Real Kallithea, {repositories} repositories, all types", "Rows", "Requests", "Seconds"],
        (
            [name, rows, requests, f"{seconds:.1f}"]
            for name, (rows, requests, seconds) in zip(_RUNS, runs, strict=True)
        ),
    )
    return []
