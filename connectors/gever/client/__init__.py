"""GEVER's REST API: logins, searches and the other reads that walks and actions share."""

from connectors.gever.client.requests import Client

__all__ = ["Client"]
