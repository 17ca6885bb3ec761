"""Leverice, a team messenger whose channels form a tree."""

from connectors.leverice.connector import Leverice

__all__ = ["Leverice"]
