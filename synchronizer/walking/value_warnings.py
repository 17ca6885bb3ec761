"""Warnings about values that could not be mirrored as they are. The values stay out of the log."""

from synchronizer.logs import log

MOST_NAMED = 20


class ValueWarnings:
    """Those of one walk. Rows are built in the database's threads, and the log is written afterwards."""

    def __init__(self, type_id: str) -> None:
        self._type = type_id
        self._named: dict[tuple[str, str], str] = {}
        self._unnamed = 0

    def left_empty(self, row_id: str, field_id: str) -> None:
        self._note("value makes no sense and is left empty", row_id, field_id)

    def cut(self, row_id: str, field_id: str) -> None:
        self._note("value is cut to fit its row", row_id, field_id)

    def write_to_log(self) -> None:
        for (row_id, field_id), event in self._named.items():
            log.warning(event, type=self._type, row=row_id[:500], field=field_id)
        if self._unnamed:
            log.warning("more values are cut or left empty", type=self._type, values=self._unnamed)

    def _note(self, event: str, row_id: str, field_id: str) -> None:
        if len(self._named) < MOST_NAMED:
            self._named[row_id, field_id] = event
        else:
            self._unnamed += 1
