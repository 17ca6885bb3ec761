"""The list of connectors."""

from typing import Any

from connectors.base import Connector

CONNECTORS: list[Connector[Any]] = []
