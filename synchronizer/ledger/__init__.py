"""The ledger: what each source last held, and what each run delivered.

Its modules are plain functions of a connection. `Database.read` and `Database.write` run one in a
transaction, off the event loop. The same queries serve SQLite and PostgreSQL.
"""

from synchronizer.ledger.database import Database
from synchronizer.ledger.scopes import LedgerChanged, Scope

__all__ = ["Database", "LedgerChanged", "Scope"]
