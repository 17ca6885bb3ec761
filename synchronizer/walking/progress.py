"""Counts the requests of the walk that the current task belongs to."""

from contextvars import ContextVar

from synchronizer.ledger.leases import Counts

_counts: ContextVar[Counts | None] = ContextVar("counts", default=None)


def count_requests_in(counts: Counts) -> None:
    """For the rest of the current task, and in the tasks that it starts."""
    _counts.set(counts)


def count_request() -> None:
    if counts := _counts.get():
        counts.requests += 1
