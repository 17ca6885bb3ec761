"""The stand-in Fibery itself checks each row against the schema, and each run against the contract."""

import json
from random import Random

import pytest

from fibery_simulator import AppError


def test_a_first_sync_is_full_and_fills_every_type(connector, fibery, account):
    sync = fibery.create_sync(account)
    report = sync.run()
    assert set(sync.types) == {stream.type.id for stream in connector.streams}
    assert set(report.modes.values()) == {"full"}
    assert [type_id for type_id, rows in sync.mirror.items() if not rows] == []
    assert sync.dangling_links() == []


def test_another_installation_gives_the_same_rows(service, sync, tmp_path):
    service.restart(data_dir=tmp_path / "elsewhere", page_size=7)
    assert sync.fresh_mirror() == sync.mirror


def test_each_type_can_be_synced_alone(fibery, account, sync):
    for type_id in sync.types:
        alone = fibery.create_sync(account, [type_id])
        alone.run()
        declared = alone.schema[type_id]
        expected = {
            row_id: {name: value for name, value in row.items() if name in declared}
            for row_id, row in sync.mirror[type_id].items()
        }
        assert alone.mirror[type_id] == expected


def test_no_row_or_account_name_holds_a_secret(source, account, sync):
    shown = json.dumps([sync.mirror, account["name"]], ensure_ascii=False)
    assert source.secrets()
    assert [secret for secret in source.secrets() if secret in shown] == []


@pytest.mark.parametrize(
    ("text", "arrives_as"),
    [
        pytest.param("Nul\0here", "Nulhere", id="NUL"),
        pytest.param("Lone\ud800half", "Lone\ufffdhalf", id="lone surrogate"),
        pytest.param("Größe 日本語 🚀", "Größe 日本語 🚀", id="not ASCII"),
        pytest.param("Huge " * 600_000, "Huge Huge", id="3 MB"),
    ],
)
def test_awkward_text_breaks_no_sync(source, sync, text, arrives_as):
    source.edit(Random(1), text)
    sync.run()
    assert arrives_as in json.dumps(sync.mirror, ensure_ascii=False)
    assert sync.mirror == sync.fresh_mirror()


def test_every_file_link_can_be_downloaded(sync):
    rows = [row for table in sync.mirror.values() for row in table.values()]
    links = [value for row in rows for value in row.values() if str(value).startswith("app://")]
    declared = [field for fields in sync.schema.values() for field in fields.values()]
    assert bool(links) == any(field.get("subType") == "file" for field in declared)
    for link in links:
        assert sync.download(link).headers["Content-Disposition"].startswith("attachment")


def test_a_made_up_file_link_is_refused(sync):
    with pytest.raises(AppError) as refusal:
        sync.download("app://resource?url=/etc/passwd")
    assert refusal.value.status in (400, 404)


def test_each_option_of_a_filter_gives_a_part_of_the_rows(connector, fibery, account, sync):
    lists = [entry.id for entry in connector.filters if hasattr(entry, "choices")]
    for filter_id in lists:
        options = fibery.datalist(account, filter_id)
        narrow = fibery.create_sync(account, filter={filter_id: [options[-1]["value"]]})
        narrow.run()
        assert all(set(rows) <= set(sync.mirror[type_id]) for type_id, rows in narrow.mirror.items())
        assert sum(map(len, narrow.mirror.values())) < sum(map(len, sync.mirror.values()))
