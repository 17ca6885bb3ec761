"""The result of a check, for people and for scripts."""

from collections import defaultdict
from dataclasses import asdict, dataclass
from typing import Any

from fibery_simulator.checker.inspection import Step
from fibery_simulator.errors import Finding

FIRST_SYNC = "First sync"
_PLACES_SHOWN = 5


@dataclass(frozen=True)
class Verdict:
    """What a check found. All its text is fit to print."""

    steps: list[Step]
    errors: list[Finding]
    advice: list[Finding]

    @property
    def passed(self) -> bool:
        return not self.errors

    def as_json(self) -> dict[str, Any]:
        return {"passed": self.passed, **asdict(self)}

    def summary(self) -> str:
        return "\n".join(
            [
                *_section("Errors (against what Fibery documents)", self.errors),
                *_section("Advice (inferred from working apps)", self.advice),
                "",
                f"{self._outcome()} Errors: {len(self.errors)}. Advice: {len(self.advice)}.",
            ]
        )

    def _outcome(self) -> str:
        skipped = sum(step.result == "skipped" for step in self.steps)
        if not skipped:
            return "Passed." if self.passed else "Failed."
        synced = any(step.name == FIRST_SYNC for step in self.steps)
        left_out = f"{skipped} of {len(self.steps)} steps skipped{'' if synced else ', and no sync was run'}"
        return f"Partly checked: {left_out}." if self.passed else f"Failed, with {left_out}."


def _section(title: str, findings: list[Finding]) -> list[str]:
    groups = defaultdict(list)
    for finding in findings:
        groups[finding.rule, finding.message].append(finding)
    lines = ["", title] if findings else []
    for (rule, message), places in groups.items():
        lines.append(f"  [{rule}] {message}")
        for finding in places[:_PLACES_SHOWN]:
            lines.append(f"      {finding.where}" + (f": {finding.example}" if finding.example else ""))
        if len(places) > _PLACES_SHOWN:
            lines.append(f"      and {len(places) - _PLACES_SHOWN} more, which --json lists")
    return lines
