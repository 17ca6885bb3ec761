import os
import platform

import click

from benchmarks import cpu, load, requests
from benchmarks.report import print_table

CASES = {
    "peers": cpu.beside_peers,
    "harder": cpu.harder_cases,
    "scale": cpu.at_scale,
    "shift": cpu.while_shifting,
    "file": load.large_file,
    "load": load.many_syncs,
    "requests": requests.of_stand_ins,
    "kallithea": requests.of_real_kallithea,
}


@click.command()
@click.argument("cases", nargs=-1, type=click.Choice(list(CASES)))
@click.option("--rounds", default=3, show_default=True, help="CPU figures are the median of this many.")
def main(cases: tuple[str, ...], rounds: int) -> None:
    """Run CASES, or all of them, on Linux. Exits 1 if a limit is missed or a row is wrong."""
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores, {platform.machine()}, ", end="")
    print(f"load {os.getloadavg()[0]:.1f} at the start\n", flush=True)
    figures = [figure for case in cases or CASES for figure in CASES[case](rounds)]
    if figures:
        print_table(["Measure", "Result", "Limit", "Aim", "Verdict"], (figure.cells() for figure in figures))
    raise SystemExit(any(figure.missed for figure in figures))


if __name__ == "__main__":
    main(prog_name="scripts/benchmark")
