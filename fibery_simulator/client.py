"""Fibery as the client of one app: its manners, and the calls that need no sync."""

import secrets
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import UTC, datetime
from typing import Any, Literal, Self

from fibery_simulator.errors import Finding
from fibery_simulator.judge import Judge
from fibery_simulator.replies import Config, Description, Option
from fibery_simulator.rules.forms import FIBERY_KEYS, check_app, check_config, check_datalist
from fibery_simulator.rules.shapes import require_texts
from fibery_simulator.wire import SYNCHRONIZER, Wire


def new_id() -> str:
    return secrets.token_hex(12)


def timestamp(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


class Client:
    """Requests go out as given, so that a test can see how the app treats a wrong one.

    `stamp` says which end of a run becomes `lastSynchronizedAt`, and `skew` how many seconds Fibery's
    clock is ahead. A `strict` workspace raises on errors and advice alike, except for the rules in
    `tolerate`; any other collects them in `findings`. `timeout` is for one call, `max_pages` for one
    type in one run. Without `apply_defaults`, a new sync ignores each filter's `defaultValue`.
    """

    def __init__(
        self,
        app_url: str,
        *,
        clock: Callable[[], float] = time.time,
        stamp: Literal["start", "end"] = "start",
        skew: float = 0.0,
        app_id: str | None = None,
        retries: int = 5,
        retry_delay: float = 0.05,
        strict: bool = True,
        tolerate: Collection[str] = (),
        timeout: float = 120,
        max_pages: int = 100_000,
        apply_defaults: bool = True,
    ) -> None:
        self.clock = clock
        self.stamp = stamp
        self.skew = skew
        self.app_id = app_id or new_id()
        self.retries = retries
        self.retry_delay = retry_delay
        self.on_retry: Callable[[], object] = lambda: None
        """Called before a page that got `tryLater` is asked for again."""
        self.max_pages = max_pages
        self.apply_defaults = apply_defaults
        self.judge = Judge(strict=strict, tolerate=tolerate)
        self.wire = Wire(app_url, self.judge, timeout)
        self.account_ids: list[str] = []
        """Every `_id` that was given out."""
        self._owner = new_id()
        self._app: Description | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.wire.close()

    @property
    def findings(self) -> list[Finding]:
        return self.judge.findings

    def now(self) -> float:
        return self.clock() + self.skew

    def app(self) -> Description:
        """The answer of `GET /`, which Fibery asks for once."""
        if self._app is None:
            self._app = check_app(self.judge, self.wire.call("GET", "/"))
        return self._app

    def connect(self, auth_id: str, fields: Mapping[str, Any]) -> dict[str, Any]:
        return self.duplicate(self._validate(auth_id, fields))

    def reconnect(self, account: Mapping[str, Any], fields: Mapping[str, Any]) -> dict[str, Any]:
        """The same account after its owner edited these fields."""
        stored = {key: value for key, value in account.items() if key not in FIBERY_KEYS}
        return self._validate(account["auth"], {**stored, **fields}) | {"_id": account["_id"]}

    def duplicate(self, account: Mapping[str, Any]) -> dict[str, Any]:
        """Another account with the same credentials."""
        self.account_ids.append(account_id := new_id())
        return {**account, "_id": account_id}

    def delete_account(self, account: Mapping[str, Any]) -> None:
        self.wire.succeeded(self.wire.send("DELETE", "/api/v1/account", account))

    def config(self, account: Mapping[str, Any] | None = None) -> Config:
        request = {} if account is None else {"account": account}
        return check_config(self.judge, self.wire.call("POST", f"{SYNCHRONIZER}/config", request))

    def datalist(
        self,
        account: Mapping[str, Any],
        field: str,
        depends_on: Mapping[str, Any] | None = None,
        types: Iterable[str] | None = None,
    ) -> list[Option]:
        if types is None:
            types = [entity_type["id"] for entity_type in self.config(account)["types"]]
        request = {"types": list(types), "account": account, "field": field, "dependsOn": depends_on or {}}
        where = f"datalist {field}"
        answer = self.wire.call("POST", f"{SYNCHRONIZER}/datalist", request, where=where)
        return check_datalist(self.judge, where, answer)

    def execute(self, account: Mapping[str, Any], action_id: str, args: Mapping[str, Any]) -> None:
        request = {"action": {"action": action_id, "args": args}, "account": account}
        self.wire.call("POST", "/api/v1/automations/action/execute", request)

    def _validate(self, auth_id: str, fields: Mapping[str, Any]) -> dict[str, Any]:
        self.app()
        answer = self.wire.call("POST", "/validate", {"id": auth_id, "fields": fields})
        require_texts(self.judge, "POST /validate", answer, "name")
        return {
            **fields,
            **answer,
            "app": self.app_id,
            "auth": auth_id,
            "owner": self._owner,
            "enabled": True,
            "lastUpdatedOn": timestamp(self.now()),
            "masterAccountId": None,
        }
