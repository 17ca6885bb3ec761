"""Read and write through lfapi, the API server of Core 2.0 to 3.0."""

from connectors.liquidfeedback.client.lfapi.paging import Cursor, Page, Reader
from connectors.liquidfeedback.client.lfapi.queries import Query
from connectors.liquidfeedback.client.lfapi.requests import Lfapi, Site

__all__ = ["Cursor", "Lfapi", "Page", "Query", "Reader", "Site"]
