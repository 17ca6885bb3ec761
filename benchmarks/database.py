"""The same initiatives through lfapi and from LiquidFeedback's database."""

from statistics import median

import orjson
import psycopg

from benchmarks.crowd import INITIATIVE, CrowdedSource, crowded_source
from benchmarks.report import Figure, print_table
from benchmarks.rig import Options, expect, fresh_service
from tests.liquidfeedback.database.site import Site

LFAPI, DATABASE = "Through lfapi", "From the database"


def beside_lfapi(options: Options) -> list[Figure]:
    """The service's CPU alone: neither the stand-in's nor PostgreSQL's counts."""
    with crowded_source(options.rows) as crowd:
        site = _site_with(crowd)
        accounts = {
            LFAPI: crowd.source.account(crowd.url),
            DATABASE: ("liquidfeedback_database", site.fields),
        }
        costs: dict[str, list[tuple[float, float, float]]] = {name: [] for name in accounts}
        for _ in range(options.rounds):
            for name, account in accounts.items():
                costs[name].append(_two_runs(crowd, *account))
    first, unchanged = ({name: median(cost[run] for cost in costs[name]) for name in costs} for run in (0, 1))
    memory = {name: max(cost[2] for cost in costs[name]) for name in costs}
    print_table(
        [f"CPU seconds for {options.rows:,} rows", "First sync", "No change", "Peak MiB"],
        ([name, f"{first[name]:.2f}", f"{unchanged[name]:.2f}", f"{memory[name]:.0f}"] for name in costs),
    )
    return [
        Figure("Database: CPU of a first sync", first[DATABASE] / first[LFAPI], "of lfapi", 1),
        Figure("Database: peak memory", memory[DATABASE], "MiB", 150),
    ]


def _site_with(crowd: CrowdedSource) -> Site:
    site = Site(4)
    site.publish(crowd.source.core)
    for id in crowd.ids:
        # The database has no such column, and lfapi must not have more to send.
        crowd.source.crowd.edits[id] = crowd.source.crowd.edits[id] | {"discussion_url": None}
    with psycopg.connect(site.url) as admin:
        for start in range(0, len(crowd.ids), 10_000):
            rows = orjson.dumps([crowd.row(id) for id in crowd.ids[start : start + 10_000]]).decode()
            admin.execute(
                "INSERT INTO initiative SELECT * FROM json_populate_recordset(NULL::initiative, %s)", [rows]
            )
    site.sql("ANALYZE")
    return site


def _two_runs(crowd: CrowdedSource, auth: str, fields: dict[str, str]) -> tuple[float, float, float]:
    with fresh_service() as rig:
        sync = rig.fibery.create_sync(rig.fibery.connect(auth, fields), [INITIATIVE])
        start = rig.cpu()
        expect(crowd.lost(crowd.run(sync).written) == 0, f"{auth}: rows are missing")
        between = rig.cpu()
        changes = crowd.run(sync)
        expect(not changes.written and not changes.removed, f"{auth}: an unchanged source sent rows")
        return between - start, rig.cpu() - between, rig.memory()
