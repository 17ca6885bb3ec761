"""What people see: progress, counts and sample rows, and the list of types and filters."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from commands.sync.failures import printable
from commands.sync.output import is_removal
from fibery_simulator import Fibery
from fibery_simulator.rules.rows import Row
from synchronizer.ledger.holds import Hold
from synchronizer.sync_names import SYNC_NAME

SAMPLES = 3
_WIDTH = 96


@dataclass
class Tally:
    """Of one type."""

    mode: str = ""
    rows: int = 0
    removed: int = 0
    done: bool = False
    samples: list[Row] = field(default_factory=list)

    def count(self, page: Mapping[str, Any]) -> None:
        removed = sum(map(is_removal, page["items"]))
        self.mode = page["synchronizationType"]
        self.rows += len(page["items"]) - removed
        self.removed += removed
        self.done = not page["pagination"]["hasNext"]
        self.samples += page["items"][: SAMPLES - len(self.samples)]


@contextmanager
def progress(title: str, tallies: Mapping[str, Tally], wanted: bool) -> Iterator[Callable[[], None]]:
    """A bar on standard error, if that is a terminal. Gives the function that updates it."""
    if not wanted or not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    counts = "{task.completed}/{task.total} types, {task.fields[rows]:,} rows"
    columns = (title, BarColumn(), counts, TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task, each = bar.add_task(title, total=len(tallies), rows=0), tallies.values()
        yield lambda: bar.update(
            task, completed=sum(tally.done for tally in each), rows=sum(tally.rows for tally in each)
        )


def counts(account_name: str, tallies: Mapping[str, Tally]) -> str:
    width = max(map(len, tallies), default=0)
    lines = [printable(account_name), "", f"{'Type':<{width}}  Mode        Rows   Removed"]
    for type_id, tally in tallies.items():
        lines.append(f"{type_id:<{width}}  {tally.mode:<6}{tally.rows:>10,}{tally.removed:>10,}")
    if all(tally.mode == "delta" and not tally.samples for tally in tallies.values()):
        lines += ["", "Nothing has changed since the last run. --full gives every row."]
    return "\n".join(lines)


def held(hold: Hold) -> str:
    until = datetime.fromtimestamp(hold.until, UTC)
    rows = "1 row" if hold.rows == 1 else f"{hold.rows:,} rows"
    return (
        f"The source no longer lists {rows} of {hold.type}. The removal is held until "
        f"{until:%Y-%m-%d %H:%M:%S} UTC; the first run after that removes what is still missing."
    )


def samples(tallies: Mapping[str, Tally]) -> str:
    lines = []
    for type_id, tally in tallies.items():
        if tally.samples:
            lines += [type_id, *map(_sample, tally.samples), ""]
    return "".join(f"{line}\n" for line in lines)


def _sample(row: Row) -> str:
    """The name, and under it as many fields as fit a line."""
    if is_removal(row):
        return f"  {_short(row['id'])} was removed"
    line = ""
    for key, value in row.items():
        if key not in ("id", "name") and value not in (None, "", []):
            shown = f"{key}: {_short(', '.join(value) if isinstance(value, list) else value, 36)}"
            if len(line) + len(shown) <= _WIDTH:
                line += f"{shown}; "
    return f"  {_short(row['name'])}\n    {line.removesuffix('; ')}".rstrip()


def listing(
    fibery: Fibery, account: Mapping[str, Any], defaults: Sequence[str], chosen: Mapping[str, Any]
) -> str:
    config = fibery.config(account)
    lines = ["Types (* is on by default)"]
    lines += _aligned(
        [(f"{'*' if each['id'] in defaults else ' '} {each['id']}", each["name"]) for each in config["types"]]
    )
    lines += ["", "Filters"]
    # The command's sync has no name, so --filter would refuse that one.
    for entry in (each for each in config["filters"] if each["id"] != SYNC_NAME.id):
        lines.append(f"  {entry['id']}: {entry['description'] or entry['title']}")
        options = fibery.datalist(account, entry["id"], chosen) if entry.get("datalist") else []
        lines += _aligned([(f"    {printable(each['value'])}", _short(each["title"])) for each in options])
    return "\n".join(lines)


def _aligned(pairs: Sequence[tuple[str, str]]) -> list[str]:
    width = max((len(left) for left, _ in pairs), default=0)
    return [f"{left:<{width}}  {right}" for left, right in pairs]


def _short(value: object, width: int = _WIDTH) -> str:
    text = printable(str(value)[: 10 * width])
    return text if len(text) <= width else text[: width - 3] + "..."
