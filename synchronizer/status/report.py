"""A summary as `/status` gives it. Every key here is public."""

from datetime import UTC, datetime
from typing import Annotated, TypedDict

from synchronizer.status.summary import Health, Mode, Outcome, RunSummary, SyncSummary, Webhooks


class RunReport(TypedDict):
    """One run by Fibery. The annotations become docs/reference/status.md."""

    seconds: Annotated[float, "How long it took"]
    outcome: Annotated[Outcome, "How it ended"]
    mode: Annotated[Mode | None, "Full if any type was; null if it failed before that was known"]
    why_full: Annotated[list[str], "The reasons, in words"]
    rows_sent: Annotated[int, "Rows sent to Fibery"]
    rows_removed: Annotated[int, "Removals sent to Fibery"]
    requests: Annotated[int, "Requests to the source"]
    errors: Annotated[list[str], "Why it failed"]


class SyncReport(TypedDict):
    """One card of the console."""

    id: Annotated[str, "Stays the same through a named sync's edits"]
    name: Annotated[str | None, "Null for an unnamed sync"]
    source: Annotated[str, "The source's id"]
    account: Annotated[str, "The account's name in Fibery"]
    state: Annotated[Health, "The gravest that applies"]
    last_run_at: Annotated[str | None, "When Fibery's last run began"]
    last_run: Annotated[RunReport | None, "Null until one is logged"]
    rows: Annotated[int, "Rows in the ledger"]
    rows_sent_this_month: Annotated[int, "The month is UTC's"]
    held_removals: Annotated[int, "Rows whose removal is held"]
    held_until: Annotated[str | None, "The first deadline"]
    webhooks: Annotated[Webhooks, "Whether changes are sent between runs"]
    errors: Annotated[list[str], "What makes it failing"]
    warnings: Annotated[list[str], "What makes it incomplete"]


def report(sync: SyncSummary) -> SyncReport:
    return {
        "id": sync.key,
        "name": sync.name or None,
        "source": sync.source,
        "account": sync.account,
        "state": sync.state,
        "last_run_at": _moment(sync.last_run_at),
        "last_run": _run(sync.runs[0]) if sync.runs else None,
        "rows": sync.rows,
        "rows_sent_this_month": sync.sent_this_month,
        "held_removals": sync.held,
        "held_until": _moment(sync.held_until),
        "webhooks": sync.webhooks,
        "errors": list(sync.errors),
        "warnings": list(sync.warnings),
    }


def _run(run: RunSummary) -> RunReport:
    return {
        "seconds": round(run.seconds, 3),
        "outcome": run.outcome,
        "mode": run.mode,
        "why_full": list(run.why_full),
        "rows_sent": run.sent,
        "rows_removed": run.removed,
        "requests": run.requests,
        "errors": list(run.errors),
    }


def _moment(moment: float | None) -> str | None:
    return None if moment is None else datetime.fromtimestamp(moment, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
