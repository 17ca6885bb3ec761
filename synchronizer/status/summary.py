"""What is known of a sync. It holds no credential and no row. Times are Unix seconds."""

from dataclasses import dataclass
from typing import Literal

Health = Literal["healthy", "starting", "incomplete", "holding", "stale", "failing"]
Webhooks = Literal["off", "on", "retrying", "paused", "suspended", "ended"]
Outcome = Literal["running", "succeeded", "failed", "unfinished"]
Mode = Literal["delta", "full"]

TROUBLES = ("holding", "stale", "failing")
"""What alerts are sent for."""
MIN_STALE_SECONDS = 3 * 3600
STALE_WITH_NO_USUAL_GAP = 2 * 86400


@dataclass(frozen=True)
class Progress:
    """Of a walk that is under way."""

    began_at: float
    rows: int
    requests: int


@dataclass(frozen=True)
class TypeSummary:
    id: str
    scope_id: int
    name: str
    rows: int
    walked_at: float | None
    progress: Progress | None
    held: int
    held_until: float | None
    error: str | None
    warnings: list[str]


@dataclass(frozen=True)
class RunSummary:
    """One run by Fibery, of all of a sync's types."""

    began_at: float
    seconds: float
    outcome: Outcome
    mode: Mode | None
    """Full if any type was. None if the run failed before that was known."""
    why_full: dict[str, list[str]]
    """Each reason, with the names of the types that it holds for."""
    types: int
    sent: int
    removed: int
    requests: int
    errors: dict[str, list[str]]


@dataclass(frozen=True)
class SyncSummary:
    key: str
    named: bool
    name: str
    shared: bool
    """Another sync of the account seems to have the same name."""
    source: str
    source_name: str
    has_connector: bool
    account: str
    """The account's name in Fibery."""
    filter: dict[str, str] | None
    """Values by title. None until a run has shown them."""
    types: list[TypeSummary]
    runs: list[RunSummary]
    """The latest first."""
    last_run_at: float | None
    active_at: float
    """When Fibery last called for rows, or else set the sync up."""
    usual_gap: float | None
    has_worked: bool
    """The source has answered a walk, if only before an edit."""
    failed_twice: bool
    sent_this_month: int
    webhooks: Webhooks
    webhooks_may_have_ended: bool
    """Fibery had run the sync before the ledger knew of it, so its subscription may have been lost."""
    checking: bool
    last_check: float | None
    next_check: float | None
    errors: dict[str, list[str]]
    """Each message, with the names of the types that it stopped."""
    warnings: dict[str, list[str]]
    now: float
    replaced: bool = False
    """It seems to go on under another name or setup, so Fibery is not expected to run it."""

    @property
    def stored_by(self) -> Literal["sync", "setup"]:
        """The column in which scopes, operations and subscriptions have its key."""
        return "sync" if self.named else "setup"

    @property
    def scope_ids(self) -> list[int]:
        return [each.scope_id for each in self.types]

    @property
    def watched(self) -> bool:
        """Whether the service has credentials to check the source with."""
        return self.webhooks in ("on", "retrying", "paused")

    @property
    def rows(self) -> int:
        return sum(each.rows for each in self.types)

    @property
    def held(self) -> int:
        return sum(each.held for each in self.types)

    @property
    def held_until(self) -> float | None:
        """The first deadline."""
        return min((each.held_until for each in self.types if each.held_until), default=None)

    @property
    def stale(self) -> bool:
        if self.replaced:
            return False
        if self.usual_gap is None:
            return self.now - self.active_at > STALE_WITH_NO_USUAL_GAP
        return self.now - self.active_at > max(3 * self.usual_gap, MIN_STALE_SECONDS)

    @property
    def state(self) -> Health:
        """The gravest that applies."""
        if self.errors:
            return "failing"
        if self.stale:
            return "stale"
        if self.held:
            return "holding"
        if self.warnings:
            return "incomplete"
        return "healthy" if self.types and all(each.walked_at for each in self.types) else "starting"

    @property
    def troubles(self) -> frozenset[str]:
        applies = (self.held, self.stale, self.errors and self.failed_twice)
        return frozenset(trouble for trouble, so in zip(TROUBLES, applies, strict=True) if so)

    @property
    def needs_attention(self) -> bool:
        return self.state not in ("healthy", "starting") or self.webhooks == "ended"
