"""Warnings about values that could not be mirrored as they are. The values themselves are never named."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from schema import EntityType
from synchronizer.logs import log, masked

MOST_NAMED = 20

_EMPTY = "makes no sense and is left empty"
_CUT = "is cut to fit its row"


class ValueWarnings:
    """Those of one walk. Rows are built in the database's threads, and the log is written afterwards."""

    def __init__(self, entity_type: EntityType) -> None:
        self._type = entity_type
        self._named: dict[tuple[str, str], str] = {}
        self._unnamed = 0
        self._first_rows: dict[tuple[str, str], str] = {}
        self._damage: str | None = None

    def left_empty(self, row_id: str, field_id: str) -> None:
        self._note(_EMPTY, row_id, field_id)

    def cut(self, row_id: str, field_id: str) -> None:
        self._note(_CUT, row_id, field_id)

    @contextmanager
    def noting_damage(self) -> Iterator[None]:
        """Also take the warnings on replies that are read in this block."""
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)

    def sentences(self) -> dict[str, str]:
        """For the console: one for each field and flaw, under a key that is the same in every walk."""
        names = {field.id: field.name for field in self._type.fields}
        found = {
            f"{field_id} {flaw}": masked(
                f"{names.get(field_id, field_id)} {flaw}, first in row {row_id[:500]}. Check the source."
            )
            for (field_id, flaw), row_id in self._first_rows.items()
        }
        return found | ({"reply": self._damage} if self._damage else {})

    def write_to_log(self) -> None:
        for (row_id, field_id), flaw in self._named.items():
            log.warning(f"value {flaw}", type=self._type.id, row=row_id[:500], field=field_id)
        if self._unnamed:
            log.warning("more values are cut or left empty", type=self._type.id, values=self._unnamed)

    def _note(self, flaw: str, row_id: str, field_id: str) -> None:
        self._first_rows.setdefault((field_id, flaw), row_id)
        if len(self._named) < MOST_NAMED:
            self._named[row_id, field_id] = flaw
        else:
            self._unnamed += 1


_current: ContextVar[ValueWarnings | None] = ContextVar("value_warnings", default=None)


def warn_of_damage(message: str) -> None:
    """A reply had bytes that could not be read. If a walk asked for it, the console says so too."""
    log.warning("reply damaged", error=message)
    if warnings := _current.get():
        warnings._damage = message
