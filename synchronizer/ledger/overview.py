"""What the console, `/status` and alerts go by. These queries only read, and never touch a row."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Table, case, func, select, true

from synchronizer.ledger import holds, tables
from synchronizer.ledger.holds import Hold
from synchronizer.ledger.run_log import LoggedRun, LoggedSync
from synchronizer.ledger.scopes import StoredScope
from synchronizer.ledger.subscriptions import Subscription
from synchronizer.ledger.tables import changes, run_log, scopes, subscriptions


@dataclass
class Stored:
    """All that the ledger has on a sync, apart from rows."""

    key: str
    named: bool
    source: str
    holds: dict[int, Hold]
    """By scope id."""
    logged: LoggedSync | None = None
    """None until Fibery has run it."""
    runs: list[LoggedRun] = field(default_factory=list)
    """The latest first."""
    scopes: list[StoredScope] = field(default_factory=list)
    """Of all its setups. The one used last comes last."""
    subscriptions: list[Subscription] = field(default_factory=list)


def syncs(connection: Connection, key: str | None) -> list[Stored]:
    """One sync with all its runs, or all syncs with their runs since the last good one."""
    held = {hold.scope_id: hold for hold in holds.current(connection)}
    found: dict[str, Stored] = {}

    def chosen(column: ColumnElement[Any]) -> ColumnElement[bool]:
        return true() if key is None else column == key

    def owner(line: StoredScope | Subscription) -> Stored:
        named = line.sync != line.account
        its_key = line.sync if named else line.setup
        return found.setdefault(its_key, Stored(its_key, named, line.source, held))

    for row in connection.execute(select(tables.syncs).where(chosen(tables.syncs.c.key))):
        found[row.key] = Stored(row.key, row.named, row.source, held, LoggedSync(**row._asdict()))
    recent = run_log.c.number >= tables.syncs.c.good_run if key is None else run_log.c.sync == key
    for row in connection.execute(
        select(run_log).join(tables.syncs).where(recent).order_by(run_log.c.number.desc(), run_log.c.began_at)
    ):
        if row.sync in found:
            found[row.sync].runs.append(LoggedRun(**row._asdict()))
    for row in connection.execute(select(scopes).where(chosen(_key(scopes))).order_by(scopes.c.used_at)):
        owner(scope := StoredScope(**row._asdict())).scopes.append(scope)
    for row in connection.execute(select(subscriptions).where(chosen(_key(subscriptions)))):
        owner(subscription := Subscription(**row._asdict())).subscriptions.append(subscription)
    return list(found.values())


def _key(table: Table) -> ColumnElement[str]:
    """The `syncs.key` of a scope or subscription."""
    return case((table.c.sync == table.c.account, table.c.setup), else_=table.c.sync)


def first_changes(connection: Connection, keys: Collection[str]) -> dict[str, float]:
    """When each of these syncs had its oldest change on record."""
    keyed = select(_key(scopes).label("sync"), changes.c.at).join_from(changes, scopes).subquery().c
    query = select(keyed.sync, func.min(keyed.at)).where(keyed.sync.in_(keys)).group_by(keyed.sync)
    return dict(connection.execute(query).all())


def change_counts(
    connection: Connection, keys: Collection[str], since: float, step: float
) -> Sequence[Row[Any, Any, Any, Any]]:
    """For each sync and each `step` seconds from `since`: its number, the rows changed and those removed."""
    numbered = (
        select(_key(scopes).label("sync"), func.floor((changes.c.at - since) / step).label("slot"), changes)
        .join_from(changes, scopes)
        .where(_key(scopes).in_(keys), changes.c.at >= since)
        .subquery()
        .c
    )
    query = select(numbered.sync, numbered.slot, func.sum(numbered.changed), func.sum(numbered.removed))
    return connection.execute(query.group_by(numbered.sync, numbered.slot)).all()
