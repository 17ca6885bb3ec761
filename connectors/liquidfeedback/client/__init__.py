"""The two ways to a site, lfapi and the database, which give the same records."""

from connectors.liquidfeedback.client.database import Database
from connectors.liquidfeedback.client.lfapi import Lfapi

Client = Lfapi | Database

__all__ = ["Client", "Database", "Lfapi"]
