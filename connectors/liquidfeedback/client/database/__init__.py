"""Read a site's PostgreSQL database, for the Cores that no API serves."""

from connectors.liquidfeedback.client.database.catalog import GRANT_REMEDY
from connectors.liquidfeedback.client.database.grant import grant_sql
from connectors.liquidfeedback.client.database.login import Login
from connectors.liquidfeedback.client.database.selects import Selection, selects
from connectors.liquidfeedback.client.database.snapshots import Database, Run, Snapshot

__all__ = ["GRANT_REMEDY", "Database", "Login", "Run", "Selection", "Snapshot", "grant_sql", "selects"]
