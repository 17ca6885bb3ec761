"""The list of connectors."""

from typing import Any

from connectors.gever import Gever
from connectors.kallithea import Kallithea
from connectors.kit.base import Connector
from connectors.leverice import Leverice
from connectors.liquidfeedback import LiquidFeedback

CONNECTORS: list[Connector[Any]] = [
    Kallithea(),
    Gever(),
    LiquidFeedback(),
    Leverice(),
]
