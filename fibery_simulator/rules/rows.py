"""Rules for rows, whether they come in a page or from a webhook."""

from collections.abc import Collection
from typing import Any

from fibery_simulator.judge import Judge
from fibery_simulator.replies import Fields
from fibery_simulator.rules.schema import SYNC_ACTION
from fibery_simulator.rules.shapes import is_key
from fibery_simulator.rules.values import check_for

Row = dict[str, Any]
Change = tuple[str, Row | None]
"""A row's id, with the row or with None for its removal."""

_LONGEST_COMPARED_ID = 200


class RowRules:
    """Reads the rows of one type in one run, or in one answer of `transform`."""

    def __init__(self, judge: Judge, where: str, fields: Fields, *, check_values: bool = True) -> None:
        self._judge = judge
        self._where = where
        self._removable = SYNC_ACTION in fields
        self._checks = {field_id: check_for(field) for field_id, field in fields.items()}
        self._title = next((key for key, field in fields.items() if field.get("subType") == "title"), "name")
        self._check_values = check_values

    def changes(self, items: list[Any]) -> list[Change]:
        judge, where = self._judge, self._where
        changes: list[Change] = []
        for item in items:
            if not isinstance(item, dict) or not is_key(item.get("id")):
                judge.error("row-id", where, 'Every row must be an object with an "id".', item)
                continue
            row_id, action = str(item["id"]), item.get(SYNC_ACTION)
            if action == "REMOVE":
                if not self._removable:
                    judge.error("sync-action", where, f'To remove rows, add "{SYNC_ACTION}" to the schema.')
                changes.append((row_id, None))
                continue
            if action not in (None, "SET"):
                judge.error("sync-action", where, f'"{SYNC_ACTION}" must be SET or REMOVE.', action)
            row = dict(item)
            row.pop(SYNC_ACTION, None)
            if self._check_values:
                self._check(row)
            changes.append((row_id, row))
        self._check_collisions(changes)
        return changes

    def _check(self, row: Row) -> None:
        judge, where, checks = self._judge, self._where, self._checks
        title = row.get(self._title)
        if title is None or not str(title).strip():
            judge.advice("empty-name", where, "Give every row a name, falling back to its id.", row["id"])
        for field_id, value in row.items():
            if (check := checks.get(field_id)) is None:
                judge.advice("undeclared-field", where, "Send only fields that the schema has.", field_id)
            elif value is not None and (fault := check(value)):
                judge.report(fault[0], "value", f"{where}.{field_id}", fault[1], value)

    def _check_collisions(self, changes: list[Change]) -> None:
        # Between pages the source may have changed. Within one, two things share an id.
        last = dict(changes)
        if len(last) < len(changes):
            for row_id, row in changes:
                if row and last[row_id] and row != last[row_id]:
                    self._judge.error("id-collision", self._where, "Different rows have the same id.", row_id)


def nested_ids(ids: Collection[str]) -> tuple[str, str] | None:
    """An id, and another that contains it."""
    compared = {row_id for row_id in ids if len(row_id) <= _LONGEST_COMPARED_ID}
    lengths = sorted({len(row_id) for row_id in compared})
    openings = {row_id[0] for row_id in compared}
    for outer in ids:
        if outer not in compared or len(outer) == lengths[0]:
            continue
        for start, character in enumerate(outer):
            if character not in openings:
                continue
            for length in lengths:
                if length >= len(outer) or start + length > len(outer):
                    break
                if outer[start : start + length] in compared:
                    return outer[start : start + length], outer
    return None
