"""One check of one app: what was asked for, and the steps taken so far."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal

from fibery_simulator.checker.redaction import Redactor
from fibery_simulator.errors import AppError, ContractViolation, FiberyError
from fibery_simulator.webhooks import Message
from fibery_simulator.workspace import Fibery

UNSET: tuple[Any, ...] = (None, "", [])
"""The values of a filter that was left empty."""


class UsageError(FiberyError):
    """The options do not fit the app. The message is fit to print."""


class Skipped(FiberyError):
    """Ends a step that cannot be taken, with the reason."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """What to check with, and the limits of the check."""

    account: Mapping[str, Any] | None = field(default=None, repr=False)
    """The values of the account form."""
    auth: str | None = None
    types: Sequence[str] = ()
    filter: Mapping[str, Any] = field(default_factory=dict)
    event: Message | None = field(default=None, repr=False)
    """A webhook event as the source would send it."""
    timeout: float = 60
    max_pages: int = 1000
    max_seconds: float = 900
    retry_delay: float = 2


@dataclass
class Step:
    """One line of the report. It holds no text from the app."""

    name: str
    result: Literal["ok", "advice", "error", "skipped"] = "ok"
    note: str = ""

    def __str__(self) -> str:
        return f"{self.result:8} {self.name}" + (f": {self.note}" if self.note else "")


class Inspection:
    def __init__(self, fibery: Fibery, options: Options, on_step: Callable[[Step], object]) -> None:
        self.fibery = fibery
        self.judge = fibery.judge
        self.wire = fibery.wire
        self.options = options
        self.steps: list[Step] = []
        self.printable = Redactor()
        self.labels: set[str] = set()
        """The ids of filters that select nothing."""
        self.picked: dict[str, Any] = {}
        """Values that the check chose for required lists, and for what those depend on."""
        self._on_step = on_step

    @contextmanager
    def step(self, name: str) -> Iterator[Step]:
        """A failure becomes a finding and ends the step, not the check."""
        step = Step(name)
        known = len(self.judge.findings)
        errors = self._error_count()
        try:
            yield step
        except Skipped as reason:
            step.result, step.note = "skipped", str(reason)
        except ContractViolation:
            pass  # The judge has it.
        except AppError as error:
            self._record(error)
        except RecursionError:
            self.judge.error("not-json", name, "An answer is nested too deeply to read.")
        if self._error_count() > errors:
            step.result = "error"
        elif len(self.judge.findings) > known:
            step.result = "advice"
        self.steps.append(step)
        self._on_step(step)

    def skip(self, name: str, reason: str) -> None:
        with self.step(name):
            raise Skipped(reason)

    def narrowing(self, filter: Mapping[str, Any]) -> dict[str, Any]:
        """The filter's values that may leave rows out."""
        return {key: value for key, value in filter.items() if key not in self.labels and value not in UNSET}

    def unknown(self, what: str, choices: Sequence[str]) -> UsageError:
        return UsageError(f"{what} The app offers: {self.printable(', '.join(choices)) or 'none'}.")

    def _error_count(self) -> int:
        return sum(finding.count for finding in self.judge.findings if finding.severity == "error")

    def _record(self, error: AppError) -> None:
        if error.status == 0:
            rule, message = "no-answer", "The app did not answer. Check the URL, or raise --timeout."
        elif error.status in (401, 403):
            rule, message = "refused", f"The app refused access (status {error.status}). Check the account."
        elif error.try_later:
            rule, message = "busy", f"The app asks to try later (status {error.status}). Check again then."
        else:
            rule, message = "failed", f"The app answered with status {error.status}."
        self.judge.error(rule, error.where, message, error.message)
