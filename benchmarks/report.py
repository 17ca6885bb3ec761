"""Print figures as Markdown, each beside its limit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    measure: str
    value: float
    unit: str
    limit: float | None
    aim: float | None = None

    @property
    def missed(self) -> bool:
        return self.limit is not None and self.value > self.limit

    @property
    def verdict(self) -> str:
        if self.limit is None:
            return ""
        if self.missed or self.aim is None:
            return "MISSED" if self.missed else "met"
        return "met, and the aim" if self.value <= self.aim else "met; aim missed"

    def cells(self) -> list[str]:
        bounds = ["" if bound is None else f"{bound:.3g}" for bound in (self.limit, self.aim)]
        return [self.measure, f"{self.value:.3g} {self.unit}".strip(), *bounds, self.verdict]


def print_table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [" | ".join(map(str, cells)) for cells in (heads, ["---"] * len(heads), *rows)]
    print("\n".join(f"| {line} |" for line in lines), end="\n\n", flush=True)
