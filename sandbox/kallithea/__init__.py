"""A stand-in for Kallithea 0.7.0."""

from sandbox.kallithea.standin import KallitheaStandIn

__all__ = ["KallitheaStandIn"]
