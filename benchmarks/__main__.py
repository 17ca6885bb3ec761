import os
import platform

import click

from benchmarks import cpu, database, extraction, load, requests
from benchmarks.report import print_table
from benchmarks.rig import Options

FULL_SIZE = 100_000
CASES = {
    "peers": cpu.beside_peers,
    "database": database.beside_lfapi,
    "scale": cpu.at_scale,
    "extraction": extraction.of_peers,
    "shift": extraction.while_shifting,
    "file": load.large_file,
    "load": load.many_syncs,
    "requests": requests.of_stand_ins,
    "kallithea": requests.of_real_kallithea,
}


@click.command()
@click.argument("cases", nargs=-1, type=click.Choice(list(CASES)))
@click.option(
    "--rounds", default=3, type=click.IntRange(1), show_default=True, help="CPU is the median of this many."
)
@click.option(
    "--rows",
    default=FULL_SIZE,
    type=click.IntRange(2000),
    show_default=True,
    help="Initiatives, for peers, database, scale and extraction. The limits hold for the default.",
)
@click.option("--alone", is_flag=True, help="For tuning: `peers` measures only this service and the floor.")
def main(cases: tuple[str, ...], rounds: int, rows: int, alone: bool) -> None:
    """Run CASES, or all of them, on Linux. Exits 1 if a limit is missed or a row is wrong."""
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores, {platform.machine()}, ", end="")
    print(f"load {os.getloadavg()[0]:.1f} at the start\n", flush=True)
    options = Options(rounds, rows, alone)
    figures = [figure for case in cases or CASES for figure in CASES[case](options)]
    if figures:
        print_table(["Measure", "Result", "Limit", "Aim", "Verdict"], (figure.cells() for figure in figures))
    if rows != FULL_SIZE:
        print(f"The limits and aims are meant for {FULL_SIZE:,} rows.")
    raise SystemExit(rows == FULL_SIZE and any(figure.missed for figure in figures))


if __name__ == "__main__":
    main(prog_name="scripts/benchmark")
