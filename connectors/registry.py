"""The list of connectors."""

from typing import Any

from connectors.base import Connector
from connectors.leverice import Leverice

CONNECTORS: list[Connector[Any]] = [
    Leverice(),
]
