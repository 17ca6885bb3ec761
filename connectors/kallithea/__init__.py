"""Kallithea: git and Mercurial repositories, their people and their pull requests."""

from connectors.kallithea.connector import Kallithea

__all__ = ["Kallithea"]
