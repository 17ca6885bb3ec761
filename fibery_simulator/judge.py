"""Where the rules report: a strict judge raises, a lenient one collects."""

import json
import threading
from collections.abc import Collection
from typing import Any, NoReturn

from fibery_simulator.errors import ContractViolation, Finding, Severity

_NO_EXAMPLE: Any = object()


class Judge:
    def __init__(self, *, strict: bool, tolerate: Collection[str] = ()) -> None:
        self.strict = strict
        self._tolerate = tolerate
        self._findings: dict[tuple[str, str, str], Finding] = {}
        self._lock = threading.Lock()

    @property
    def findings(self) -> list[Finding]:
        """One for each rule and place, with its first example and a count."""
        with self._lock:
            return list(self._findings.values())

    def error(self, rule: str, where: str, message: str, example: Any = _NO_EXAMPLE) -> None:
        self.report("error", rule, where, message, example)

    def advice(self, rule: str, where: str, message: str, example: Any = _NO_EXAMPLE) -> None:
        self.report("advice", rule, where, message, example)

    def fatal(self, rule: str, where: str, message: str, example: Any = _NO_EXAMPLE) -> NoReturn:
        """An error that leaves nothing to go on with, so it is raised in either mode."""
        raise ContractViolation(self._record("error", rule, where, message, example))

    def report(self, severity: Severity, rule: str, where: str, message: str, example: Any) -> None:
        finding = self._record(severity, rule, where, message, example)
        if self.strict and rule not in self._tolerate:
            raise ContractViolation(finding)

    def _record(self, severity: Severity, rule: str, where: str, message: str, example: Any) -> Finding:
        with self._lock:
            if finding := self._findings.get((rule, where, message)):
                finding.count += 1
            else:
                shown = "" if example is _NO_EXAMPLE else json.dumps(example, ensure_ascii=False)
                finding = self._findings[rule, where, message] = Finding(
                    severity, rule, where, message, shown
                )
            return finding
