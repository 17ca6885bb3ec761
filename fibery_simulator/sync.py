"""One configured sync: an account, types and a filter, with the mirror that they fill."""

import time
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from typing import Any, cast
from urllib.parse import parse_qsl, urlsplit

import httpx

from fibery_simulator.client import Client, timestamp
from fibery_simulator.errors import FiberyError
from fibery_simulator.fields import in_force, switched
from fibery_simulator.mirror import Mirror, Tables, dangling_links
from fibery_simulator.replies import Config, Schema, Webhook
from fibery_simulator.rules.forms import default_values, offers_webhooks
from fibery_simulator.rules.rows import RowRules
from fibery_simulator.rules.schema import check_schema
from fibery_simulator.rules.shapes import is_key
from fibery_simulator.run import OnPage, Report, Run
from fibery_simulator.wire import NO_SUCH_ROUTE, SYNCHRONIZER

_UNCHANGED: Any = object()


class Sync:
    """A sync as an admin set it up. `schema` is the one in force, which every request for a page echoes."""

    account: dict[str, Any]
    types: list[str]
    filter: dict[str, Any]
    schema: Schema

    def __init__(
        self,
        fibery: Client,
        account: dict[str, Any],
        types: Iterable[str] | None,
        filter: Mapping[str, Any] | None,
        *,
        apply_defaults: bool,
    ) -> None:
        self.fibery = fibery
        self.schema = {}
        self.store = Mirror()
        self.webhook: Webhook | None = None
        """The app's last answer to `webhooks`, once they are on."""
        self.webhook_failure: FiberyError | None = None
        self.extra_keys: dict[str, Any] = {}
        """Added to every request for a page."""
        self._last_synchronized_at: str | None = None
        config = fibery.config(account)
        defaults = default_values(config) if apply_defaults else {}
        self._configure(account, config, types, {**defaults, **(filter or {})})

    @property
    def mirror(self) -> Tables:
        """The live rows. While another thread may write, read `snapshot()`."""
        return self.store.tables

    def snapshot(self) -> Tables:
        return self.store.snapshot()

    @property
    def last_synchronized_at(self) -> str | None:
        """As Fibery sends it. It may also be set to a datetime, or to seconds since 1970."""
        return self._last_synchronized_at

    @last_synchronized_at.setter
    def last_synchronized_at(self, moment: str | float | datetime | None) -> None:
        if isinstance(moment, datetime):
            moment = moment.timestamp()
        self._last_synchronized_at = moment if isinstance(moment, str | None) else timestamp(moment)

    def run(
        self,
        *,
        on_page: OnPage | None = None,
        repeat_pages: bool = False,
        concurrent: bool = True,
        keep: bool = True,
        check: bool = True,
    ) -> Report:
        """Fetch every type. After the first failure, which `on_page` may raise, no page is applied.

        `repeat_pages` asks for each page twice and uses the second answer. Without `keep`, no row is
        kept, in the mirror or the report. Without `check`, values go unchecked; with neither, memory
        does not grow with the number of rows, and ids repeated between pages go unnoticed.
        """
        started = self.fibery.now()
        run = Run(
            self.fibery, self.data_request(), self.schema, self.store, on_page, repeat_pages, keep, check
        )
        report = run.perform(concurrent=concurrent)
        self.last_synchronized_at = started if self.fibery.stamp == "start" else self.fibery.now()
        return report

    def reconfigure(
        self,
        *,
        types: Iterable[str] | None = _UNCHANGED,
        filter: Mapping[str, Any] | None = _UNCHANGED,
        fields: Mapping[str, Any] | None = None,
        reinstall_webhooks: bool = True,
    ) -> None:
        """Edit the sync, which keeps its rows and its time, and reads the schema again.

        `filter` replaces the stored values, except that a filter with a `defaultValue` keeps its own unless
        it is given. `fields` are laid over the account's. Whether Fibery installs the webhook again after
        an edit is not known, so a test may have it either way.
        """
        account = self.account if fields is None else self.fibery.reconnect(self.account, fields)
        config = self.fibery.config(account)
        values = self.filter
        if filter is not _UNCHANGED:
            prefilled = {key: values[key] for key in default_values(config) if key in values}
            values = {**prefilled, **(filter or {})}
        self._configure(account, config, self.types if types is _UNCHANGED else types, values)
        if self.webhook is not None and reinstall_webhooks:
            self.enable_webhooks()

    def switch_field(self, type_id: str, field_id: str, *, on: bool) -> None:
        """Switching off drops the field's values. After switching on it is empty until rows come again."""
        fields = self.schema[type_id]
        self._adopt(self.schema | {type_id: fields | {field_id: switched(fields[field_id], on=on)}})

    def twin(self) -> "Sync":
        """A new sync of the same things. The app sees another account, so this sync is left alone."""
        account = self.fibery.duplicate(self.account)
        twin = Sync(self.fibery, account, self.types, self.filter, apply_defaults=False)
        twin._adopt(in_force(twin.schema, self.schema))
        return twin

    def fresh_mirror(self) -> Tables:
        """What a first sync gives now."""
        twin = self.twin()
        twin.run()
        return twin.mirror

    def dangling_links(self) -> list[str]:
        return [str(link) for link in dangling_links(self.schema, self.snapshot())]

    def download(self, app_resource_url: str, *, first_bytes: int | None = None) -> httpx.Response:
        url = urlsplit(app_resource_url)
        if (url.scheme, url.netloc) != ("app", "resource"):
            raise ValueError("Only a file whose address starts with app://resource comes from the app.")
        request = self.selection() | {"params": dict(parse_qsl(url.query, keep_blank_values=True))}
        wire = self.fibery.wire
        answer = wire.send("POST", f"{SYNCHRONIZER}/resource", request, first_bytes=first_bytes)
        wire.succeeded(answer)
        answer.headers.pop("content-encoding", None)  # The content is already decoded.
        return httpx.Response(answer.status, headers=answer.headers, content=answer.content)

    def enable_webhooks(self) -> Webhook:
        judge = self.fibery.judge
        if not offers_webhooks(self._config):
            judge.fatal("no-webhooks", "config", 'Webhooks need "webhooks": {"enabled": true, "type": "ui"}.')
        request = self.selection() | {"webhook": self.webhook}
        answer = self.fibery.wire.call("POST", f"{SYNCHRONIZER}/webhooks", request)
        for key in ("id", "workspaceId"):
            if not is_key(answer.get(key)):
                judge.fatal("required-key", "webhooks", f'The answer needs "{key}".')
        self.webhook = cast(Webhook, answer)
        return self.webhook

    def transform(self, headers: Mapping[str, str], payload: Any) -> Callable[[], None]:
        """Have the app turn an event into rows. The result applies them when it is called."""
        judge = self.fibery.judge
        request = self.selection() | {"params": dict(headers), "payload": payload}
        data = self.fibery.wire.call("POST", f"{SYNCHRONIZER}/webhooks/transform", request).get("data")
        if not isinstance(data, dict) or not all(isinstance(items, list) for items in data.values()):
            judge.fatal("required-key", "transform", '"data" must map type ids to lists of rows.', data)
        changes = {}
        for type_id, items in data.items():
            if type_id in self.schema:
                changes[type_id] = RowRules(judge, f"transform {type_id}", self.schema[type_id]).changes(
                    items
                )
            else:
                judge.advice(
                    "unselected-type", "transform", "Key rows by the id of a selected type.", type_id
                )

        def apply() -> None:
            with self.store.changed:
                for type_id, rows in changes.items():
                    self.store.apply(type_id, rows)

        return apply

    def wait_for(self, predicate: Callable[[Tables], object], timeout: float = 60) -> None:
        deadline = time.monotonic() + timeout
        while not predicate(self.snapshot()):
            if (left := deadline - time.monotonic()) <= 0:
                message = f"The mirror did not reach the awaited state within {timeout:g} s."
                raise TimeoutError(message) from self.webhook_failure
            with self.store.changed:
                self.store.changed.wait(min(left, 0.1))

    def selection(self) -> dict[str, Any]:
        return {"types": self.types, "filter": self.filter, "account": self.account}

    def data_request(self) -> dict[str, Any]:
        """What every request for a page of the next run holds."""
        request = self.selection() | {
            "schema": self.schema,
            "lastSynchronizedAt": self.last_synchronized_at,
            "lastSynchronizationCheckpoint": None,
        }
        if self._config.get("version") is not None:
            request["version"] = str(self._config["version"])
        return request | self.extra_keys

    def _configure(
        self, account: dict[str, Any], config: Config, types: Iterable[str] | None, values: dict[str, Any]
    ) -> None:
        wire, judge = self.fibery.wire, self.fibery.judge
        chosen = list(dict.fromkeys([each["id"] for each in config["types"]] if types is None else types))
        request = {"types": chosen, "filter": values, "account": account}
        verdict = wire.send("POST", f"{SYNCHRONIZER}/filter/validate", request)
        if verdict.status in NO_SUCH_ROUTE:
            message = "Answer 200 here. The route is optional, but Fibery calls it even with no filters."
            judge.advice("no-filter-validate", verdict.where, message)
        else:
            wire.succeeded(verdict)
        schema = check_schema(judge, wire.call("POST", f"{SYNCHRONIZER}/schema", request), chosen)
        with self.store.changed:
            self.account, self.types, self.filter = account, chosen, values
            self._config = config
            self._adopt(in_force(schema, self.schema))

    def _adopt(self, schema: Schema) -> None:
        with self.store.changed:
            self.schema = schema
            self.store.select(schema)
