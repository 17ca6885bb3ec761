"""A whole source, for a lending library whose API lists books by ascending id."""

from fibery_library.connector import Library

__all__ = ["Library"]
