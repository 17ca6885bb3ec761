"""CPU and memory of a large sync, and what a shifting source does to it."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import median

from benchmarks import peers
from benchmarks.report import Figure, print_table
from benchmarks.rig import INITIATIVE, CrowdedSource, crowded_source, expect, fresh_service

ROWS = 100_000
FIRST, DELTA = "this service, first sync", "this service, delta with no change"


@dataclass(frozen=True)
class Cost:
    first: float
    delta: float
    memory: float


def _service(crowd: CrowdedSource) -> Cost:
    with fresh_service() as rig:
        sync = crowd.create_sync(rig)
        start = rig.cpu()
        delivered = crowd.run(sync)
        between = rig.cpu()
        expect(
            crowd.lost(delivered) == 0 and len(delivered) == len(crowd.source.crowd.ids), "rows are missing"
        )
        expect(crowd.run(sync) == [], "an unchanged source sent rows")
        return Cost(between - start, rig.cpu() - between, rig.memory())


def _peer(worker: str, crowd: CrowdedSource) -> tuple[float, int]:
    sample = crowd.source.crowd.row(crowd.source.crowd.ids[0])
    seconds, delivered = peers.extract(worker, crowd.url, sample)
    return seconds, crowd.lost(delivered)


def beside_peers(rounds: int) -> list[Figure]:
    """Rounds are interleaved, so that a busy moment of the machine hits all cases alike."""
    seconds, memory = defaultdict(list), []
    with crowded_source(ROWS) as crowd:
        for _ in range(rounds):
            cost = _service(crowd)
            seconds[FIRST].append(cost.first)
            seconds[DELTA].append(cost.delta)
            memory.append(cost.memory)
            for worker in peers.WORKERS:
                took, lost = _peer(worker, crowd)
                expect(lost == 0, f"{worker} lost rows of a source that held still")
                seconds[worker].append(took)
    floors = {case: median(taken) / median(seconds["floor"]) for case, taken in seconds.items()}
    print_table(
        ["Case", "CPU seconds", "Least and most", "Floors"],
        (
            [case, f"{median(taken):.2f}", f"{min(taken):.2f} to {max(taken):.2f}", f"{floors[case]:.1f}"]
            for case, taken in sorted(seconds.items(), key=lambda each: floors[each[0]])
        ),
    )
    return [
        Figure(
            "CPU of a first sync of 100,000 rows (the aim is dlt's)",
            floors[FIRST],
            "floors",
            3,
            floors["dlt"],
        ),
        Figure("CPU of a delta with no change", floors[DELTA], "floors", 2, 1.2),
        Figure("Peak memory", max(memory), "MiB", 150, 100),
    ]


def harder_cases(rounds: int) -> list[Figure]:
    """Rows with few empty fields, and a delta in which every batch has shifted and none can be skipped."""
    first, shifted = [], []
    with crowded_source(ROWS, decided=True) as crowd:
        for _ in range(rounds):
            floor = _peer("floor", crowd)[0]
            with fresh_service() as rig:
                sync, start = crowd.create_sync(rig), rig.cpu()
                expect(crowd.lost(crowd.run(sync)) == 0, "rows are missing")
                between, gone = rig.cpu(), crowd.source.crowd.ids.pop(0)
                report = sync.run()
                expect(
                    (report.row_count, report.removed[INITIATIVE]) == (1, [f"|{gone}|"]), "the delta is wrong"
                )
                first.append((between - start) / floor)
                shifted.append((rig.cpu() - between) / floor)
    return [
        Figure("Fuller rows: CPU of a first sync", median(first), "floors", None),
        Figure("Fuller rows: CPU of a delta that converts every row", median(shifted), "floors", None),
    ]


def at_scale(rounds: int) -> list[Figure]:
    with crowded_source(ROWS) as small, crowded_source(10 * ROWS) as large:
        pairs = [(_service(small), _service(large)) for _ in range(rounds)]
    return [
        Figure(f"1,000,000 rows against 100,000: {name}", median(ratios), "times", limit, aim)
        for name, ratios, limit, aim in (
            ("CPU of a first sync", [big.first / little.first for little, big in pairs], 12, 10),
            ("CPU of a delta", [big.delta / little.delta for little, big in pairs], 12, 10),
            ("peak memory", [big.memory / little.memory for little, big in pairs], 1.3, 1),
        )
    ]


def while_shifting(rounds: int) -> list[Figure]:
    """Before each page but the first, one initiative that was already read is deleted."""
    lost = {}
    for case in ["this service", "dlt", "singer-sdk", "airbyte-cdk"]:
        with crowded_source(ROWS // 10) as crowd:
            ids = crowd.source.crowd.ids

            def shift(label: str, params: dict[str, str], ids: list[int] = ids) -> None:
                if label == "GET /initiative" and int(params.get("offset", 0)):
                    del ids[0]

            crowd.source.before_request = shift
            if case in peers.WORKERS:
                lost[case] = _peer(case, crowd)[1]
            else:
                with fresh_service() as rig:
                    lost[case] = crowd.lost(crowd.run(crowd.create_sync(rig)))
            expect(len(ids) < ROWS // 10, "the source did not shift")
    expect(any(lost.values()), "the shifting hurt no one, so it shows nothing")
    print_table(["Case", "Untouched rows lost, of 10,000"], lost.items())
    return [Figure("Untouched rows lost when the source shifts", lost["this service"], "", 0)]
