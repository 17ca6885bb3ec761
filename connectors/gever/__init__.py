"""OneGov GEVER, and the plain Plone that it is built on."""

from connectors.gever.connector import Gever

__all__ = ["Gever"]
