"""Rules for the pages of one type in one run."""

import json
from dataclasses import dataclass
from typing import Any

from fibery_simulator.judge import Judge
from fibery_simulator.rules.rows import Change, RowRules

MAX_IDLE_PAGES = 200
"""How often an app that is still at work may answer no rows and the same cursor."""


@dataclass(frozen=True)
class Page:
    changes: list[Change]
    cursor: Any
    """What to send as `pagination` for the next page, or None after the last."""
    idle: bool


class PageRules:
    def __init__(self, judge: Judge, where: str, rows: RowRules, *, max_pages: int, track_ids: bool) -> None:
        self.mode = "full"
        """An app that names no mode sends everything."""
        self.ids: set[str] = set()
        self.count = 0
        self._judge = judge
        self._where = where
        self._rows = rows
        self._max_pages = max_pages
        self._track_ids = track_ids
        self._cursors: dict[int, int] = {}
        self._idle_pages = 0

    def read(self, answer: dict[str, Any]) -> Page:
        judge, where = self._judge, self._where
        if answer.get("tryLater"):
            message = '"tryLater" needs an error status. With 200 the answer counts as a page.'
            judge.fatal("try-later-status", where, message)
        if not isinstance(answer.get("items"), list):
            judge.fatal("required-key", where, '"items" must be a list.', answer)
        self.count += 1
        self._check_mode(answer.get("synchronizationType"))
        changes = self._rows.changes(answer["items"])
        cursor = self._cursor(answer.get("pagination"))
        idle = cursor is not None and self._check_progress(cursor, changes)
        if self.mode == "full" and any(row is None for _, row in changes):
            judge.advice("removal-in-full", where, "A full run removes by leaving out, not by REMOVE.")
        if self._track_ids:
            for row_id, _ in changes:
                if row_id in self.ids:
                    judge.advice("duplicate-id", where, "Send each id once in a run.", row_id)
                self.ids.add(row_id)
        return Page(changes, cursor, idle)

    def _check_mode(self, mode: Any) -> None:
        judge, where = self._judge, self._where
        if mode is None:
            judge.advice("no-mode", where, 'Set "synchronizationType": its default is not documented.')
        elif mode not in ("full", "delta"):
            judge.fatal("mode", where, '"synchronizationType" must be full or delta.', mode)
        if self.count == 1:
            self.mode = mode or "full"
        elif (mode or "full") != self.mode:
            message = "The pages of one run disagree on full or delta. Carry the mode in nextPageConfig."
            judge.advice("mode-changed", where, message, [self.mode, mode])

    def _cursor(self, pagination: Any) -> Any:
        judge, where = self._judge, self._where
        if pagination is None:
            return None
        if not isinstance(pagination, dict):
            judge.fatal("pagination", where, '"pagination" must be an object.', pagination)
        has_next, cursor = pagination.get("hasNext"), pagination.get("nextPageConfig")
        if not isinstance(has_next, bool | None):
            judge.error("pagination", where, '"hasNext" must be true or false.', has_next)
        elif has_next is None and cursor:
            judge.advice("pagination", where, 'Without "hasNext" the next page is never asked for.')
        if not has_next:
            return None
        if not isinstance(cursor, dict):
            judge.fatal("pagination", where, 'With "hasNext", "nextPageConfig" must be an object.', cursor)
        return cursor

    def _check_progress(self, cursor: Any, changes: list[Change]) -> bool:
        """Whether the page is only a sign of life."""
        judge, where = self._judge, self._where
        key, content = hash(json.dumps(cursor, sort_keys=True)), hash(tuple(row_id for row_id, _ in changes))
        earlier, self._cursors[key] = self._cursors.get(key), content
        idle = earlier is not None and not changes
        self._idle_pages = self._idle_pages + 1 if idle else 0
        if (changes and earlier == content) or self._idle_pages > MAX_IDLE_PAGES:
            message = 'Paging goes round in a circle. "pagination" holds the content of "nextPageConfig".'
            judge.fatal("endless-paging", where, message)
        if changes and earlier is not None:
            message = "One cursor gives different pages, so a page that is asked for again loses rows."
            judge.advice("repeated-cursor", where, message)
        if self.count >= self._max_pages:
            judge.fatal("page-limit", where, f"The run was cut off after {self.count} pages, with no end.")
        return idle
