"""The list of connectors."""

from pkgutil import resolve_name
from typing import Any

from connectors.kit.base import Connector
from connectors.kit.plugins import load_plugins

__all__ = ["CONNECTORS", "installed_connectors"]

_BUILT_IN = [
    "connectors.kallithea:Kallithea",
    "connectors.gever:Gever",
    "connectors.liquidfeedback:LiquidFeedback",
    "connectors.leverice:Leverice",
]

CONNECTORS: list[Connector[Any]] = [resolve_name(name)() for name in _BUILT_IN]
"""The sources of this package."""


def installed_connectors() -> list[Connector[Any]]:
    """`CONNECTORS`, then the source of each installed plug-in."""
    return [*CONNECTORS, *load_plugins(CONNECTORS)]
