"""A summary as `/status` gives it. Every key here is public."""

from datetime import UTC, datetime
from typing import Any

from synchronizer.status.summary import RunSummary, SyncSummary


def report(sync: SyncSummary) -> dict[str, Any]:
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


def _run(run: RunSummary) -> dict[str, Any]:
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
