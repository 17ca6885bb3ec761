"""The walks: how each type is read."""

from connectors.gever.walks.streams import STREAMS

__all__ = ["STREAMS"]
