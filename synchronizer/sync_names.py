"""Fibery names no sync, but it stores filter values and sends them with every call. So a filter does."""

import secrets

from schema import TextInput

SYNC_NAME = TextInput(
    "sync_name",
    "Sync name",
    "It selects nothing. Leave it, or choose one that no other sync of this account has.",
    optional=True,
    secured=False,
)

_COLOURS = ("amber", "azure", "coral", "golden", "green", "indigo", "ivory", "jade", "olive", "silver")
_BIRDS = ("crane", "finch", "heron", "ibis", "lark", "owl", "raven", "robin", "swift", "wren")
_CHARACTERS = "23456789abcdefghjkmnpqrstuvwxyz"


def new_name() -> str:
    """Such as `amber-heron-4k7qm`, one of about three billion."""
    ending = "".join(secrets.choice(_CHARACTERS) for _ in range(5))
    return f"{secrets.choice(_COLOURS)}-{secrets.choice(_BIRDS)}-{ending}"
