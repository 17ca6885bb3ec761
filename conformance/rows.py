"""Tests of rows. The simulator itself checks each against the schema, and each run against the contract."""

import json
from pathlib import Path
from random import Random

import pytest

from conformance.rig import Account, AnyConnector, Rig, has_secrets
from conformance.service import LoopbackService
from fibery_simulator import AppError, Fibery, Sync
from sandbox.source import StandIn
from schema import ListInput


class Rows(Rig):
    """A sync gives the right rows and files."""

    def test_a_first_sync_is_full_and_fills_every_type(
        self, connector: AnyConnector, fibery: Fibery, account: Account
    ) -> None:
        sync = fibery.create_sync(account)
        report = sync.run()
        assert set(sync.types) == {stream.type.id for stream in connector.streams}
        assert set(report.modes.values()) == {"full"}
        assert [type_id for type_id, rows in sync.mirror.items() if not rows] == []
        assert sync.dangling_links() == []

    def test_another_installation_gives_the_same_rows(
        self, service: LoopbackService, sync: Sync, tmp_path: Path
    ) -> None:
        service.restart(data_dir=tmp_path / "elsewhere", page_size=7)
        assert sync.fresh_mirror() == sync.mirror

    def test_each_type_can_be_synced_alone(self, fibery: Fibery, account: Account, sync: Sync) -> None:
        for type_id in sync.types:
            alone = fibery.create_sync(account, [type_id])
            alone.run()
            declared = alone.schema[type_id]
            expected = {
                row_id: {name: value for name, value in row.items() if name in declared}
                for row_id, row in sync.mirror[type_id].items()
            }
            assert alone.mirror[type_id] == expected

    def test_no_row_or_account_name_holds_a_secret(
        self, connector: AnyConnector, source: StandIn, account: Account, sync: Sync
    ) -> None:
        shown = json.dumps([sync.mirror, account["name"]], ensure_ascii=False)
        assert source.secrets() or not has_secrets(connector)
        assert [secret for secret in source.secrets() if secret in shown] == []

    def test_awkward_text_breaks_no_sync(self, source: StandIn, sync: Sync) -> None:
        for text, arrives_as in [
            ("Nul\0here", "Nulhere"),
            ("Lone\ud800half", "Lone\ufffdhalf"),
            ("Größe 日本語 🚀", "Größe 日本語 🚀"),
            ("Huge " * 600_000, "Huge Huge"),
        ]:
            source.edit(Random(1), text)
            sync.run()
            assert arrives_as in json.dumps(sync.mirror, ensure_ascii=False)
            assert sync.mirror == sync.fresh_mirror()

    def test_every_file_link_can_be_downloaded(self, sync: Sync) -> None:
        rows = [row for table in sync.mirror.values() for row in table.values()]
        links = [value for row in rows for value in row.values() if str(value).startswith("app://")]
        declared = [field for fields in sync.schema.values() for field in fields.values()]
        assert bool(links) == any(field.get("subType") == "file" for field in declared)
        for link in links:
            assert sync.download(link).headers["Content-Disposition"].startswith("attachment")

    def test_a_made_up_file_link_is_refused(self, fibery: Fibery, account: Account) -> None:
        sync = fibery.create_sync(account)
        with pytest.raises(AppError) as refusal:
            sync.download("app://resource?url=/etc/passwd")
        assert refusal.value.status in (400, 404)

    def test_each_option_of_a_filter_gives_a_part_of_the_rows(
        self, connector: AnyConnector, fibery: Fibery, account: Account, sync: Sync
    ) -> None:
        for entry in (each for each in connector.filters if hasattr(each, "choices")):
            option = fibery.datalist(account, entry.id)[-1]["value"]
            value = [option] if isinstance(entry, ListInput) else option
            narrow = fibery.create_sync(account, filter={entry.id: value})
            narrow.run()
            # Another may choose a language, say, or add rows.
            if entry.narrows:
                assert all(set(rows) <= set(sync.mirror[type_id]) for type_id, rows in narrow.mirror.items())
                assert sum(map(len, narrow.mirror.values())) < sum(map(len, sync.mirror.values()))
