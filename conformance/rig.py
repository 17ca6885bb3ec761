"""The fixtures of the suite: the connector between its stand-in and the Fibery simulator."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, ClassVar

import pytest
from starlette.types import ASGIApp

from conformance.service import Clock, LoopbackService
from connectors import Connector
from fibery_simulator import Fibery, Sync
from sandbox.serving import serve
from sandbox.source import StandIn

AnyConnector = Connector[Any]
Account = dict[str, Any]
Serve = Callable[[ASGIApp], str]


def has_secrets(connector: AnyConnector) -> bool:
    return any(entry.secret for method in connector.auth for entry in method.inputs)


class Rig:
    """A subclass sets these two classes, or overrides the fixtures `connector` and `source`."""

    connector_class: ClassVar[type[AnyConnector]]
    stand_in_class: ClassVar[type[StandIn]]
    page_size: ClassVar[int] = 10

    @pytest.fixture
    def connector(self) -> AnyConnector:
        return self.connector_class()

    @pytest.fixture
    def clock(self) -> Clock:
        return Clock()

    @pytest.fixture
    def source(self, clock: Clock) -> StandIn:
        return self.stand_in_class(clock=clock)

    @pytest.fixture
    def serve_source(self, source: StandIn) -> Iterator[Serve]:
        with ExitStack() as servers:
            yield lambda app: servers.enter_context(serve(app))
        assert not source.violations

    @pytest.fixture
    def service(
        self, connector: AnyConnector, clock: Clock, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
    ) -> Iterator[LoopbackService]:
        # The environment may name the ledger of a real service.
        for name in list(os.environ):
            if name.upper().startswith("CONNECTORS_") and name != "CONNECTORS_TEST_CACHE":
                monkeypatch.delenv(name)
        with LoopbackService(
            [connector], clock, data_dir=tmp_path / "data", page_size=self.page_size, hold_removals=0
        ) as running:
            yield running

    @pytest.fixture
    def fibery(self, service: LoopbackService, clock: Clock) -> Iterator[Fibery]:
        with Fibery(service.url, clock=clock) as workspace:
            yield workspace

    @pytest.fixture
    def account(self, fibery: Fibery, source: StandIn, serve_source: Serve) -> Account:
        return fibery.connect(*source.account(serve_source(source)))

    @pytest.fixture
    def sync(self, fibery: Fibery, account: Account) -> Sync:
        """A sync of every type that has had its first run."""
        sync = fibery.create_sync(account)
        sync.run()
        return sync
