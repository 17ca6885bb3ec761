"""What people were last told of each sync, and the alerts that wait to be posted."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select, update

from synchronizer.ledger.sql import upsert
from synchronizer.ledger.tables import alerted, alerts


@dataclass(frozen=True)
class Alerted:
    """The troubles of a sync that people know of, and how often that has changed."""

    troubles: frozenset[str] = frozenset()
    changes: int = 0


@dataclass(frozen=True)
class Alert:
    sync: str
    number: int
    sealed: bytes
    raised_at: float
    failures: int


def last_alerted(connection: Connection) -> dict[str, Alerted]:
    lines = connection.execute(select(alerted))
    return {line.sync: Alerted(frozenset(line.troubles.split()), line.changes) for line in lines}


def note_change(
    connection: Connection,
    sync: str,
    known: Alerted,
    troubles: Collection[str],
    sealed: bytes | None,
    now: float,
) -> None:
    """Queue the alert, unless another replica has noted a change since `known` was read."""
    values = {"troubles": " ".join(sorted(troubles)), "changes": known.changes + 1}
    statement = (
        upsert(connection, alerted)
        .values(sync=sync, **values)
        .on_conflict_do_update(index_elements=["sync"], set_=values, where=alerted.c.changes == known.changes)
    )
    if connection.execute(statement.returning(alerted.c.sync)).first() and sealed:
        connection.execute(
            insert(alerts).values(sync=sync, number=known.changes, sealed=sealed, raised_at=now, due_at=0)
        )


def forget(connection: Connection, syncs: Collection[str]) -> None:
    connection.execute(delete(alerted).where(alerted.c.sync.in_(syncs)))


def due(connection: Connection, now: float) -> Sequence[Alert]:
    """Of each sync only the oldest, so that no recovery overtakes the trouble that it ends."""
    other = alerts.alias()
    oldest = select(func.min(other.c.number)).where(other.c.sync == alerts.c.sync).scalar_subquery()
    query = (
        select(alerts).where(alerts.c.number == oldest, alerts.c.due_at <= now).order_by(alerts.c.raised_at)
    )
    return [Alert(a.sync, a.number, a.sealed, a.raised_at, a.failures) for a in connection.execute(query)]


def claim(connection: Connection, alert: Alert, now: float, until: float) -> bool:
    """True for the one replica that may post it until then."""
    statement = update(alerts).where(*_is(alert), alerts.c.due_at <= now).values(due_at=until)
    return connection.execute(statement).rowcount > 0


def postpone(connection: Connection, alert: Alert, until: float) -> None:
    connection.execute(update(alerts).where(*_is(alert)).values(due_at=until, failures=alerts.c.failures + 1))


def remove(connection: Connection, alert: Alert) -> None:
    connection.execute(delete(alerts).where(*_is(alert)))


def _is(alert: Alert) -> tuple[ColumnElement[bool], ...]:
    return alerts.c.sync == alert.sync, alerts.c.number == alert.number
