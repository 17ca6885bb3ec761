"""The stand-in of each listed connector, found by name: `sandbox.<source id>` exports one."""

import importlib

from connectors.registry import CONNECTORS
from sandbox.source import StandIn


def _stand_in(source):
    exported = vars(importlib.import_module(f"sandbox.{source}")).values()
    (found,) = (each for each in exported if isinstance(each, type) and issubclass(each, StandIn))
    return found


STAND_INS = {connector.id: _stand_in(connector.id) for connector in CONNECTORS}
