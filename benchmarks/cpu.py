"""CPU and memory of finding what changed in a large source: this service, and dlt on the same job."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from statistics import median

from benchmarks import peers
from benchmarks.crowd import Changes, CrowdedSource, crowded_source
from benchmarks.report import Figure, print_table
from benchmarks.rig import Options, expect, fresh_service

RUNS = FIRST, UNCHANGED, CHANGED = "First sync", "No change", "1% edited, 0.1% deleted"
US, FLOOR, TUNED_DLT = "This service", "Floor", "dlt, tuned with Arrow"
_DLT = {"dlt, REST source": "rest", TUNED_DLT: "arrow"}

Run = Callable[[], tuple[float, float, Changes]]
"""Syncs once. Gives the CPU seconds, the peak MiB so far, and what it found, with every value checked."""
Contender = Callable[[CrowdedSource], AbstractContextManager[Run]]


@dataclass(frozen=True)
class Cost:
    seconds: dict[str, float]
    memory: float


@contextmanager
def _service(crowd: CrowdedSource) -> Iterator[Run]:
    with fresh_service() as rig:
        sync = crowd.create_sync(rig)

        def run() -> tuple[float, float, Changes]:
            start = rig.cpu()
            changes = crowd.run(sync)
            return rig.cpu() - start, rig.memory(), changes

        yield run


def three_runs(name: str, contender: Contender, rows: int) -> Cost:
    """Each must find exactly what changed since the one before."""
    seconds = {}
    with crowded_source(rows) as crowd, contender(crowd) as run:
        causes = {FIRST: lambda: Changes(list(crowd.ids)), UNCHANGED: Changes, CHANGED: crowd.change}
        for case, cause in causes.items():
            expected = cause()
            crowd.source.requests.clear()
            seconds[case], memory, found = run()
            expect("GET /initiative" in crowd.source.requests, f"{name}, {case}: the source was not read")
            expect(found.sorted() == expected, f"{name}, {case}: these are not the rows that changed")
    return Cost(seconds, memory)


def _floor(rows: int) -> Cost:
    """It keeps nothing, so all three runs are the same to it."""
    with crowded_source(rows) as crowd:
        seconds, memory, delivered = peers.extract("floor", crowd)
        expect(crowd.lost(delivered) == 0, "the floor lost rows")
    return Cost(dict.fromkeys(RUNS, seconds), memory)


def beside_peers(options: Options) -> list[Figure]:
    """Rounds are interleaved, so that a busy moment of the machine hits all alike."""
    contenders: dict[str, Contender] = {US: _service}
    if not options.alone:
        contenders |= {name: partial(peers.dlt_scd2, kind) for name, kind in _DLT.items()}
    costs = defaultdict(list)
    for _ in range(options.rounds):
        costs[FLOOR].append(_floor(options.rows))
        for name, contender in contenders.items():
            costs[name].append(three_runs(name, contender, options.rows))
    seconds = {name: {run: [cost.seconds[run] for cost in costs[name]] for run in RUNS} for name in costs}
    memory = {name: max(cost.memory for cost in costs[name]) for name in costs}

    def share(name: str, run: str) -> float:
        return median(seconds[US][run]) / median(seconds[name][run])

    print_table(
        [f"CPU seconds for {options.rows:,} rows (least to most)", *RUNS, "Peak MiB"],
        ([name, *map(_spread, seconds[name].values()), f"{memory[name]:.0f}"] for name in costs),
    )
    print_table(
        ["Our CPU as a share of", *RUNS],
        ([name, *(f"{share(name, run):.2f}" for run in RUNS)] for name in costs if name != US),
    )
    figures = [
        Figure(f"CPU: {FIRST}", share(FLOOR, FIRST), "floors", 3, 2),
        Figure(f"CPU: {UNCHANGED}", share(FLOOR, UNCHANGED), "floors", 1.5),
    ]
    if not options.alone:
        aims = {FIRST: None, UNCHANGED: 1 / 3, CHANGED: 1 / 2}
        figures += [
            Figure(f"CPU: {run}", share(TUNED_DLT, run), "of tuned dlt", 1, aims[run]) for run in RUNS
        ]
    return [*figures, Figure("Peak memory", memory[US], "MiB", 150, 100)]


def _spread(seconds: list[float]) -> str:
    return f"{median(seconds):.2f} ({min(seconds):.2f} to {max(seconds):.2f})"


def at_scale(options: Options) -> list[Figure]:
    few, many = options.rows, 10 * options.rows
    pairs = [(three_runs(US, _service, few), three_runs(US, _service, many)) for _ in range(options.rounds)]
    title = f"{many:,} rows against {few:,}"
    cpu = {run: median(large.seconds[run] / small.seconds[run] for small, large in pairs) for run in RUNS}
    memory = median(large.memory / small.memory for small, large in pairs)
    return [
        *(Figure(f"{title}, CPU: {run}", cpu[run], "times", 12, 10) for run in RUNS),
        Figure(f"{title}, peak memory", memory, "times", 1.3, 1),
    ]
