"""One run of a sync: every type, page by page."""

import threading
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any

from fibery_simulator.client import Client
from fibery_simulator.errors import AppError
from fibery_simulator.mirror import Mirror
from fibery_simulator.replies import Schema
from fibery_simulator.rules.pages import Page, PageRules
from fibery_simulator.rules.rows import Row, RowRules, nested_ids
from fibery_simulator.rules.schema import relations
from fibery_simulator.wire import SYNCHRONIZER

OnPage = Callable[[str, int, dict[str, Any]], object]
"""Takes the type id, the page's number (from 1) and the app's answer. Calls never overlap."""

MAX_CONCURRENT_TYPES = 64


@dataclass
class Report:
    """What one run brought."""

    modes: dict[str, str] = field(default_factory=dict)
    sent: dict[str, list[Row]] = field(default_factory=dict)
    """The upserted rows of each type. Empty after a run that keeps no rows."""
    removed: dict[str, list[str]] = field(default_factory=dict)
    """The ids that came with REMOVE. Empty after a run that keeps no rows."""
    counts: dict[str, int] = field(default_factory=dict)
    """Upserts and removals of each type."""
    pages: int = 0

    @property
    def row_count(self) -> int:
        return sum(self.counts.values())


@dataclass
class Run:
    """Asks for the pages of each type in `schema`, and applies them to `store`."""

    fibery: Client
    request: dict[str, Any]
    schema: Schema
    store: Mirror
    on_page: OnPage | None
    repeat_pages: bool
    keep: bool
    check: bool

    def __post_init__(self) -> None:
        types = list(self.schema)
        self._request = self.request | {"operationId": str(uuid.uuid4())}
        self._report = Report(
            sent={type_id: [] for type_id in types},
            removed={type_id: [] for type_id in types},
            counts=dict.fromkeys(types, 0),
        )
        self._lock = threading.RLock()
        self._lost = threading.Event()
        self._failures: list[BaseException] = []

    def perform(self, *, concurrent: bool) -> Report:
        waiting: SimpleQueue[str] = SimpleQueue()
        for type_id in self.schema:
            waiting.put(type_id)
        if concurrent:
            # Daemons, so that Ctrl-C need not wait for a slow app.
            count = min(waiting.qsize(), MAX_CONCURRENT_TYPES)
            workers = [
                threading.Thread(target=self._work, args=(waiting,), daemon=True) for _ in range(count)
            ]
            try:
                for worker in workers:
                    worker.start()
                for worker in workers:
                    worker.join()
            finally:
                self._lost.set()
        else:
            self._work(waiting)
        if self._failures:
            raise self._failures[0]
        return self._report

    def _work(self, waiting: SimpleQueue[str]) -> None:
        while not self._lost.is_set():
            try:
                type_id = waiting.get_nowait()
            except Empty:
                return
            try:
                self._fetch_type(type_id)
            except BaseException as failure:
                self._lose(failure)

    def _lose(self, failure: BaseException) -> None:
        self._failures.append(failure)
        self._lost.set()

    def _fetch_type(self, type_id: str) -> None:
        fibery, where = self.fibery, f"data {type_id}"
        rows = RowRules(fibery.judge, where, self.schema[type_id], check_values=self.check)
        track_ids = self.keep or self.check
        rules = PageRules(fibery.judge, where, rows, max_pages=fibery.max_pages, track_ids=track_ids)
        request = self._request | {"requestedType": type_id}
        while not self._lost.is_set():
            if self.repeat_pages:
                self._ask(request, where)
            answer = self._ask(request, where)
            page = rules.read(answer)
            with self._lock:
                if self._lost.is_set():
                    return
                self._apply(type_id, page, rules)
                try:
                    if self.on_page:
                        self.on_page(type_id, rules.count, answer)
                except BaseException as failure:
                    # Still under the lock, so that no other type's page slips in.
                    self._lose(failure)
            if page.cursor is None:
                if self.keep and self.check and rules.ids:
                    self._check_nesting(type_id, where)
                return
            if page.idle:
                self._lost.wait(fibery.retry_delay)
            request = request | {"pagination": page.cursor}

    def _ask(self, request: dict[str, Any], where: str) -> dict[str, Any]:
        retries = self.fibery.retries
        while True:
            try:
                return self.fibery.wire.call("POST", f"{SYNCHRONIZER}/data", request, where=where)
            except AppError as error:
                if not error.try_later or retries <= 0 or self._lost.wait(self.fibery.retry_delay):
                    raise
                retries -= 1
                self.fibery.on_retry()

    def _apply(self, type_id: str, page: Page, rules: PageRules) -> None:
        report = self._report
        report.modes[type_id] = rules.mode
        report.counts[type_id] += len(page.changes)
        report.pages += 1
        if not self.keep:
            return
        report.sent[type_id] += [row for _, row in page.changes if row is not None]
        report.removed[type_id] += [row_id for row_id, row in page.changes if row is None]
        self.store.apply(type_id, page.changes)
        if page.cursor is None and rules.mode == "full":
            self.store.keep_only(type_id, rules.ids)

    def _check_nesting(self, type_id: str, where: str) -> None:
        judge = self.fibery.judge
        at_risk = any(
            (link["cardinality"], link["targetType"], link["targetFieldId"])
            == ("many-to-many", type_id, "id")
            for _, _, link in relations(self.schema)
        )
        # Ids can never change, so a strict judge wants them fit for links that are added later.
        if (at_risk or judge.strict) and (pair := nested_ids(self.store.ids(type_id))):
            message = "To-many links seem to match by substring. Wrap ids in delimiters, as in |17|."
            judge.advice("nested-ids", where, message, pair)
