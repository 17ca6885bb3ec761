"""What can go wrong between Fibery and an app."""

from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "advice"]
"""An error breaks what Fibery documents. Advice is inferred from working apps and their troubles."""


@dataclass
class Finding:
    """One broken rule. Only `where` and `example` hold text from the app, and they hold it raw."""

    severity: Severity
    rule: str
    where: str
    message: str
    example: str = ""
    count: int = 1

    def __str__(self) -> str:
        example = f" Got: {self.example[:300]}" if self.example else ""
        return f"{self.severity} [{self.rule}] {self.where}: {self.message}{example}"


class FiberyError(Exception):
    """The root of the simulator's errors."""


class AppError(FiberyError):
    """The app answered with an error status or, with status 0, did not answer."""

    def __init__(self, status: int, message: str, try_later: bool = False, *, where: str = "") -> None:
        super().__init__(status, message, try_later)
        self.status = status
        self.message = message
        self.try_later = try_later
        self.where = where

    def __str__(self) -> str:
        return f"{self.message} ({self.where or 'the app'}: {self.status or 'no answer'})"


class ContractViolation(FiberyError):
    """The app's answer breaks a rule."""

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding)
        self.finding = finding
