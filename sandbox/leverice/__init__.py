"""A stand-in for Leverice's Web API, built from its documentation alone."""

from sandbox.leverice.standin import LevericeStandIn

__all__ = ["LevericeStandIn"]
