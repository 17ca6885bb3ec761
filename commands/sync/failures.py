"""How the command ends when it cannot sync, and how a source's text may reach a terminal."""

from enum import IntEnum

import click


class Exit(IntEnum):
    FAILED = 1
    USAGE = 2
    REFUSED = 3
    TRY_LATER = 4


class Failure(click.ClickException):
    def __init__(self, code: Exit, message: str) -> None:
        super().__init__(printable(message))
        self.exit_code = int(code)  # type: ignore[misc]


def printable(text: object) -> str:
    """On one line, with control codes spelt out."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in " ".join(str(text).split()))
