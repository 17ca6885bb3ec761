"""One Fibery workspace with one registered app."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

from fibery_simulator.client import Client
from fibery_simulator.sync import Sync


class Fibery(Client):
    """A workspace: the app's client, and the syncs that were set up in it."""

    @cached_property
    def syncs(self) -> list[Sync]:
        return []

    def create_sync(
        self,
        account: dict[str, Any],
        types: Iterable[str] | None = None,
        filter: Mapping[str, Any] | None = None,
        *,
        apply_defaults: bool | None = None,
    ) -> Sync:
        """With no `types`, every type that `config` offers. A filter not given gets its `defaultValue`."""
        if apply_defaults is None:
            apply_defaults = self.apply_defaults
        sync = Sync(self, account, types, filter, apply_defaults=apply_defaults)
        self.syncs.append(sync)
        return sync

    def delete_account(self, account: Mapping[str, Any]) -> None:
        super().delete_account(account)
        self.syncs[:] = [sync for sync in self.syncs if sync.account.get("_id") != account.get("_id")]

    def close(self) -> None:
        self.syncs.clear()
        super().close()
