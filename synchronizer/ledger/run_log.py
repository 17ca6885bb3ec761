"""The log of each sync's runs, for people. Delivery never reads it, so a restore leaves it as it is."""

from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from itertools import pairwise
from statistics import median_high
from typing import Any

from sqlalchemy import ColumnElement, Connection, case, delete, func, select, update

from synchronizer.ledger.history import SKEW
from synchronizer.ledger.sql import upsert
from synchronizer.ledger.tables import run_log, scopes, subscriptions, syncs

KEPT_RUNS = 30
_FEWEST_GAPS = 2
_MOST_GAPS = 10


@dataclass(frozen=True)
class LoggedSync:
    """A line of the `syncs` table, which explains each column."""

    key: str
    account: str
    source: str
    named: bool
    setup: str | None
    description: bytes | None
    runs: int
    good_run: int
    asked: float | None
    began_at: float
    active_at: float
    usual_gap: float | None
    shared: bool
    replaced: bool
    unknown_at: float | None
    webhooks_ended: bool
    month: str
    month_rows: int


@dataclass(frozen=True)
class Result:
    """What a run has come to for one type."""

    mode: str | None = None
    why_full: str | None = None
    sent: int = 0
    removed: int = 0
    requests: int = 0
    done: bool = False


@dataclass(frozen=True, kw_only=True)
class LoggedRun(Result):
    """A line of the `run_log` table."""

    sync: str
    number: int
    type: str
    types: int
    operation: str | None
    began_at: float
    ended_at: float
    error: bytes | None
    retryable: bool
    walk_failed: bool


@dataclass(frozen=True)
class Call:
    """One call for rows."""

    key: str
    account: str
    source: str
    named: bool
    setup: str | None
    """None if its settings could not be read."""
    type: str
    types: int
    operation: str | None
    asked: float | None
    first_page: bool


def month_of(moment: float) -> str:
    return datetime.fromtimestamp(moment, UTC).strftime("%Y-%m")


def begin(connection: Connection, call: Call, description: bytes | None, now: float) -> None:
    _note(connection, call, description, now, **asdict(Result()), error=None, retryable=False)


def advance(connection: Connection, call: Call, result: Result, shared: bool, now: float) -> None:
    """Counts are totals so far, so a page that is asked for twice counts once."""
    if (sync := _locked(connection, call.key)) is None:
        return
    number = _number(connection, sync, call, now, goes_on=True)
    ours = (run_log.c.sync == sync.key, run_log.c.number == number)
    before = connection.execute(select(run_log.c.sent).where(*ours, run_log.c.type == call.type)).scalar()
    _put(connection, call, number, now, **asdict(result), error=None)
    count_rows(connection, sync.key, max(result.sent - (before or 0), 0), now)
    values: dict[str, Any] = {"active_at": now, "shared": shared}
    if connection.execute(select(func.count()).where(*ours, run_log.c.done)).scalar_one() >= call.types:
        values["good_run"] = max(number, sync.good_run)
    connection.execute(update(syncs).where(syncs.c.key == sync.key).values(values))


def fail(
    connection: Connection, call: Call, description: bytes | None, error: bytes, retryable: bool, now: float
) -> None:
    values: dict[str, Any] = {"error": error, "retryable": retryable, "done": False, "walk_failed": False}
    failed_walk = select(scopes.c.walk_requests).where(
        scopes.c.setup == call.setup, scopes.c.type == call.type, scopes.c.failure.is_not(None)
    )
    if (requests := connection.execute(failed_walk).scalar()) is not None:
        values |= {"requests": requests, "walk_failed": True}
    _note(connection, call, description, now, **values)


def count_rows(connection: Connection, key: str, rows: int, now: float) -> None:
    if rows:
        month = month_of(now)
        total = case((syncs.c.month == month, syncs.c.month_rows + rows), else_=rows)
        connection.execute(update(syncs).where(syncs.c.key == key).values(month=month, month_rows=total))


def known_as(connection: Connection, call: Call) -> str | None:
    """The sync on record that a call with unreadable settings comes from."""
    found = _where(connection, syncs.c.key == call.key)
    if not (found or call.named):
        found = [each for each in _continued_by(connection, call) if not each.named]
    return found[0].key if len(found) == 1 else None


def expire(connection: Connection, cutoff: float) -> None:
    """A sync stays on record while its webhooks could resume."""
    subscribed = select(subscriptions.c.id).where(_subscribes(syncs.c.key)).exists()
    connection.execute(delete(syncs).where(syncs.c.active_at < cutoff, ~subscribed))
    connection.execute(delete(run_log).where(run_log.c.ended_at < cutoff))


def erase(connection: Connection, key: str) -> None:
    """Of a sync, or of all syncs of an account."""
    connection.execute(delete(syncs).where((syncs.c.key == key) | (syncs.c.account == key)))


def _subscribes(key: str | ColumnElement[str]) -> ColumnElement[bool]:
    return (subscriptions.c.sync == key) | (subscriptions.c.setup == key)


def _note(connection: Connection, call: Call, description: bytes | None, now: float, **line: Any) -> None:
    sync = _open(connection, call, now)
    number = _number(connection, sync, call, now, goes_on=not call.first_page)
    _put(connection, call, number, now, **line)
    values: dict[str, Any] = {"active_at": now, "replaced": False, "setup": call.setup or sync.setup}
    # A call with unreadable settings describes the sync only for want of better.
    if description and (call.setup or not sync.setup):
        values["description"] = description
    if number > sync.runs:
        connection.execute(
            delete(run_log).where(run_log.c.sync == sync.key, run_log.c.number <= number - KEPT_RUNS)
        )
        usual_gap = _usual_gap(connection, sync.key, number)
        values |= {"runs": number, "asked": call.asked, "began_at": now, "usual_gap": usual_gap}
    connection.execute(update(syncs).where(syncs.c.key == sync.key).values(values))


def _open(connection: Connection, call: Call, now: float) -> LoggedSync:
    """Lock the sync's line, which a first call creates."""
    sync = _locked(connection, call.key)
    if sync and not sync.replaced:
        return sync
    earlier = _continued_by(connection, call)
    webhooks_ended = False
    if len(earlier) == 1:
        # It was renamed, or edited while it had no name. Were this wrong, its next run would undo it.
        connection.execute(update(syncs).where(syncs.c.key == earlier[0].key).values(replaced=True))
        left_behind = select(subscriptions.c.id).where(_subscribes(earlier[0].key), subscriptions.c.suspended)
        webhooks_ended = connection.execute(left_behind).first() is not None
    while sync is None:
        statement = upsert(connection, syncs).values(
            key=call.key,
            account=call.account,
            source=call.source,
            named=call.named,
            began_at=now,
            active_at=now,
            unknown_at=now if call.asked is not None and not earlier else None,
            webhooks_ended=webhooks_ended,
        )
        connection.execute(statement.on_conflict_do_nothing())
        sync = _locked(connection, call.key)
    return sync


def _continued_by(connection: Connection, call: Call) -> list[LoggedSync]:
    """The account's other syncs whose next run would come with the call's `lastSynchronizedAt`."""

    def fits(sync: LoggedSync) -> bool:
        if sync.good_run < sync.runs:
            return sync.asked == call.asked and (call.asked is not None or not (sync.setup or sync.named))
        return call.asked is not None and sync.began_at - SKEW <= call.asked <= sync.active_at + SKEW

    others = (syncs.c.account == call.account) & (syncs.c.key != call.key) & ~syncs.c.replaced
    return list(filter(fits, _where(connection, others)))


def _number(connection: Connection, sync: LoggedSync, call: Call, now: float, *, goes_on: bool) -> int:
    """Which of the sync's runs the call belongs to."""
    ours = run_log.c.sync == sync.key
    if call.operation:
        query = select(run_log.c.number).where(ours, run_log.c.operation == call.operation)
        return connection.execute(query.limit(1)).scalar() or sync.runs + 1
    if not sync.runs or not (goes_on or (sync.asked == call.asked and now - sync.active_at <= SKEW)):
        return sync.runs + 1
    # With no `operationId`, a new run shows by asking for a type that the last one is through with.
    over = run_log.c.done | (run_log.c.error.is_not(None) & ~run_log.c.retryable)
    query = select(run_log.c.number).where(
        ours, run_log.c.number == sync.runs, run_log.c.type == call.type, over
    )
    return sync.runs + 1 if not goes_on and connection.execute(query).first() else sync.runs


def _put(connection: Connection, call: Call, number: int, now: float, **values: Any) -> None:
    values |= {"ended_at": now, "types": call.types}
    statement = upsert(connection, run_log).values(
        sync=call.key, number=number, type=call.type, operation=call.operation, began_at=now, **values
    )
    connection.execute(
        statement.on_conflict_do_update(index_elements=["sync", "number", "type"], set_=values)
    )


def _usual_gap(connection: Connection, key: str, latest: int) -> float | None:
    """The median, which a pause or a run by hand does not move."""
    recent = (run_log.c.sync == key, run_log.c.number >= latest - _MOST_GAPS)
    query = select(func.min(run_log.c.began_at)).where(*recent).group_by(run_log.c.number)
    gaps = [later - earlier for earlier, later in pairwise(sorted(connection.execute(query).scalars()))]
    return median_high(gaps) if len(gaps) >= _FEWEST_GAPS else None


def _locked(connection: Connection, key: str) -> LoggedSync | None:
    found = connection.execute(select(syncs).where(syncs.c.key == key).with_for_update()).first()
    return LoggedSync(**found._asdict()) if found else None


def _where(connection: Connection, condition: ColumnElement[bool]) -> list[LoggedSync]:
    return [LoggedSync(**row._asdict()) for row in connection.execute(select(syncs).where(condition))]
