"""Print figures as Markdown, each beside its limit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    measure: str
    value: float
    unit: str
    limit: float
    aim: float | None = None

    @property
    def verdict(self) -> str:
        if self.value > self.limit:
            return "MISSED"
        if self.aim is None:
            return "met"
        return "met, and the aim" if self.value <= self.aim else "met; aim missed"

    def cells(self) -> list[str]:
        aim = "" if self.aim is None else f"{self.aim:.3g}"
        return [self.measure, f"{self.value:.3g} {self.unit}".strip(), f"{self.limit:.3g}", aim, self.verdict]


def print_table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [" | ".join(map(str, cells)) for cells in (heads, ["---"] * len(heads), *rows)]
    print("\n".join(f"| {line} |" for line in lines), end="\n\n", flush=True)
