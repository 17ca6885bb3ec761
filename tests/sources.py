"""The stand-in of each listed connector."""

from commands.demo.stage import stand_in_of
from connectors.registry import CONNECTORS

STAND_INS = {connector.id: stand_in_of(connector.id) for connector in CONNECTORS}
