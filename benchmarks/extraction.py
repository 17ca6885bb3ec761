"""Peers that only copy rows to a file: what that costs, and what a shifting source does to them."""

from collections import defaultdict
from statistics import median

from benchmarks import peers
from benchmarks.crowd import crowded_source
from benchmarks.report import Figure, print_table
from benchmarks.rig import Options, expect, fresh_service

SHIFTING_ROWS = 10_000


def of_peers(options: Options) -> list[Figure]:
    seconds = defaultdict(list)
    with crowded_source(options.rows) as crowd:
        for _ in range(options.rounds):
            for worker in peers.EXTRACTORS:
                took, _, delivered = peers.extract(worker, crowd)
                expect(crowd.lost(delivered) == 0, f"{worker} lost rows of a source that held still")
                seconds[worker].append(took)
    medians = {worker: median(taken) for worker, taken in seconds.items()}
    print_table(
        [f"Extraction of {options.rows:,} rows", "CPU seconds", "Floors"],
        ([worker, f"{took:.2f}", f"{took / medians['floor']:.2f}"] for worker, took in medians.items()),
    )
    return []


def while_shifting(options: Options) -> list[Figure]:
    """Before each page but the first, one initiative that was already read is deleted."""
    lost = {}
    for case in ["this service", "dlt", "singer-sdk", "airbyte-cdk"]:
        with crowded_source(SHIFTING_ROWS) as crowd:

            def shift(label: str, params: dict[str, str], ids: list[int] = crowd.ids) -> None:
                if label == "GET /initiative" and int(params.get("offset", 0)):
                    del ids[0]

            crowd.source.before_request = shift
            if case in peers.EXTRACTORS:
                lost[case] = crowd.lost(peers.extract(case, crowd)[2])
            else:
                with fresh_service() as rig:
                    lost[case] = crowd.lost(crowd.run(crowd.create_sync(rig)).written)
            expect(len(crowd.ids) < SHIFTING_ROWS, "the source did not shift")
    expect(any(lost.values()), "the shifting hurt no one, so it shows nothing")
    print_table(["Case", f"Untouched rows lost, of {SHIFTING_ROWS:,}"], lost.items())
    return [Figure("Untouched rows lost when the source shifts", lost["this service"], "", 0)]
