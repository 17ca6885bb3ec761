"""How each type is read."""

from connectors.liquidfeedback.walks.lfapi import STREAMS

__all__ = ["STREAMS"]
