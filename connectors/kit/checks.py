"""How the watcher's checks can read less than a sync does.

A hook or an action gives a `ChangeHint`. The check that it brings on tells each walk, as `Walk.check`,
what was named, and the walk may leave other parts `Skipped`.
"""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True, init=False)
class ChangeHint:
    """Says what is worth reading at once, in words of the connector's own, such as "repository 12".

    It is never data. What it leaves out waits for a regular check.
    """

    subjects: tuple[str, ...]

    def __init__(self, *subjects: str) -> None:
        object.__setattr__(self, "subjects", subjects)


@dataclass(frozen=True)
class Check:
    """A check by the watcher, which need not ask about every part."""

    turn: int | None
    """Counts the regular checks, so that parts can take turns. None in one that only hints brought on."""
    hinted: Callable[[str], bool]
    """Whether a `ChangeHint` since the last check named this subject."""
