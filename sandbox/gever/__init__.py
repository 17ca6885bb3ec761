"""A stand-in OneGov GEVER."""

from sandbox.gever.standin import GeverStandIn

__all__ = ["GeverStandIn"]
