"""The log of each sync's runs, for people. Delivery never reads it, so a restore leaves it as it is."""

from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from itertools import pairwise
from statistics import median_high
from typing import Any

from sqlalchemy import ColumnElement, Connection, bindparam, delete, func, insert, select

from synchronizer.ledger.history import SKEW
from synchronizer.ledger.sql import insert_if_new, plain, update_lines
from synchronizer.ledger.tables import run_log, scopes, subscriptions, syncs

KEPT_RUNS = 30
MOST_REFUSED = 100
_FEWEST_GAPS = 2
_MOST_GAPS = 10
_LOCK = select(syncs).where(syncs.c.key == bindparam("key")).with_for_update()
_ADD_LINE = insert(run_log)


@dataclass(frozen=True)
class LoggedSync:
    """A line of the `syncs` table, which explains each column."""

    key: str
    account: str
    source: str
    named: bool
    setup: str | None
    unnamed_setup: str | None
    description: bytes | None
    runs: int
    good_run: int
    asked: float | None
    began_at: float
    active_at: float
    usual_gap: float | None
    shared: bool
    replaced: bool
    may_be_replaced: bool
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
    unnamed_setup: str | None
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
    query = "SELECT sent FROM run_log WHERE sync = ? AND number = ? AND type = ?"
    before = plain(connection, query, (sync.key, number, call.type)).scalar()
    _put(connection, call, number, now, **asdict(result), error=None)
    count_rows(connection, sync.key, max(result.sent - (before or 0), 0), now)
    values: dict[str, Any] = {"active_at": now, "shared": shared}
    types_done = "SELECT count(*) FROM run_log WHERE sync = ? AND number = ? AND done"
    if plain(connection, types_done, (sync.key, number)).scalar_one() >= call.types:
        values["good_run"] = max(number, sync.good_run)
    update_lines(connection, syncs, values, key=sync.key)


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
        month, total = month_of(now), "CASE WHEN month = ? THEN month_rows ELSE 0 END + ?"
        statement = f"UPDATE syncs SET month = ?, month_rows = {total} WHERE key = ?"
        plain(connection, statement, (month, month, rows, key))


def known_as(connection: Connection, call: Call) -> str | None:
    """The sync on record that a call with unreadable settings comes from."""
    found = _where(connection, syncs.c.key == call.key)
    if not (found or call.named):
        found = [each for each in _continued_by(connection, call) if not each.named]
    return found[0].key if len(found) == 1 else None


def has_room_for_refused(connection: Connection) -> bool:
    """With no access key set, anyone can make up syncs whose settings cannot be read."""
    return connection.execute(select(func.count()).where(syncs.c.setup.is_(None))).scalar_one() < MOST_REFUSED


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
    values: dict[str, Any] = {"active_at": now, "replaced": False, "may_be_replaced": False}
    if call.setup:
        values |= {"setup": call.setup, "unnamed_setup": call.unnamed_setup}
    # A call with unreadable settings describes the sync only for want of better.
    if description and (call.setup or not sync.setup):
        values["description"] = description
    if number > sync.runs:
        plain(
            connection, "DELETE FROM run_log WHERE sync = ? AND number <= ?", (sync.key, number - KEPT_RUNS)
        )
        usual_gap = _usual_gap(connection, sync.key, number)
        values |= {"runs": number, "asked": call.asked, "began_at": now, "usual_gap": usual_gap}
    update_lines(connection, syncs, values, key=sync.key)


def _open(connection: Connection, call: Call, now: float) -> LoggedSync:
    """Lock the sync's line, which a first call creates."""
    sync = _locked(connection, call.key)
    if sync and not sync.replaced:
        return sync
    earlier = _continued_by(connection, call)
    webhooks_ended = False
    if replaced := _mark_replaced(connection, call, earlier):
        left_behind = select(subscriptions.c.id).where(_subscribes(replaced), subscriptions.c.suspended)
        webhooks_ended = connection.execute(left_behind).first() is not None
    if sync is None:
        line = {
            "key": call.key,
            "account": call.account,
            "source": call.source,
            "named": call.named,
            "began_at": now,
            "active_at": now,
            "unknown_at": now if call.asked is not None and not earlier else None,
            "webhooks_ended": webhooks_ended,
        }
        insert_if_new(connection, syncs, line)
        if (sync := _locked(connection, call.key)) is None:
            raise LookupError("the sync can be neither found nor created, as with a damaged index")
    return sync


def _mark_replaced(connection: Connection, call: Call, earlier: list[LoggedSync]) -> str | None:
    """Mark what the call's sync was before a renaming, or an edit with no name. Gives its key, if sure.

    A wrong mark is undone by that sync's next run.
    """
    alike = _where(connection, _others(call) & (syncs.c.unnamed_setup == (call.unnamed_setup or "")))
    if call.asked is None:
        # It may as well be a new sync, but a name is what an unnamed one is advised to get.
        alike = [each for each in alike if not each.named]
    likeliest = [each for each in earlier if each in alike] or earlier
    sure = likeliest[0].key if len(likeliest) == 1 else None
    for each in likeliest or alike:
        update_lines(connection, syncs, {"replaced" if sure else "may_be_replaced": True}, key=each.key)
    return sure


def _others(call: Call) -> ColumnElement[bool]:
    return (syncs.c.account == call.account) & (syncs.c.key != call.key) & ~syncs.c.replaced


def _continued_by(connection: Connection, call: Call) -> list[LoggedSync]:
    """The account's other syncs whose next run would come with the call's `lastSynchronizedAt`."""

    def fits(sync: LoggedSync) -> bool:
        if sync.good_run < sync.runs:
            return sync.asked == call.asked and (call.asked is not None or not (sync.setup or sync.named))
        return call.asked is not None and sync.began_at - SKEW <= call.asked <= sync.active_at + SKEW

    return list(filter(fits, _where(connection, _others(call))))


def _number(connection: Connection, sync: LoggedSync, call: Call, now: float, *, goes_on: bool) -> int:
    """Which of the sync's runs the call belongs to."""
    if call.operation:
        query = "SELECT number FROM run_log WHERE sync = ? AND operation = ? LIMIT 1"
        return plain(connection, query, (sync.key, call.operation)).scalar() or sync.runs + 1
    if not sync.runs or not (goes_on or (sync.asked == call.asked and now - sync.active_at <= SKEW)):
        return sync.runs + 1
    # With no `operationId`, a new run shows by asking for a type that the last one is through with.
    query = """
        SELECT 1 FROM run_log WHERE sync = ? AND number = ? AND type = ?
        AND (done OR (error IS NOT NULL AND NOT retryable))
    """
    is_new = not goes_on and plain(connection, query, (sync.key, sync.runs, call.type)).first()
    return sync.runs + 1 if is_new else sync.runs


def _put(connection: Connection, call: Call, number: int, now: float, **values: Any) -> None:
    """The sync is locked, so no one else adds the line meanwhile."""
    values |= {"ended_at": now, "types": call.types}
    place = {"sync": call.key, "number": number, "type": call.type}
    if not update_lines(connection, run_log, values, **place):
        connection.execute(_ADD_LINE, place | values | {"operation": call.operation, "began_at": now})


def _usual_gap(connection: Connection, key: str, latest: int) -> float | None:
    """The median, which a pause or a run by hand does not move."""
    query = "SELECT min(began_at) FROM run_log WHERE sync = ? AND number >= ? GROUP BY number"
    starts: list[float] = sorted(plain(connection, query, (key, latest - _MOST_GAPS)).scalars())
    gaps = [later - earlier for earlier, later in pairwise(starts)]
    return median_high(gaps) if len(gaps) >= _FEWEST_GAPS else None


def _locked(connection: Connection, key: str) -> LoggedSync | None:
    found = connection.execute(_LOCK, {"key": key}).first()
    return LoggedSync(**found._asdict()) if found else None


def _where(connection: Connection, condition: ColumnElement[bool]) -> list[LoggedSync]:
    return [LoggedSync(**row._asdict()) for row in connection.execute(select(syncs).where(condition))]
