"""Pages and their cursors."""

import orjson
import pytest

from connectors import Batch
from fibery_simulator import AppError
from schema import Number
from synchronizer.ledger import encoding, pages, sql
from tests.ledger.rig import DAY, NOTHING, on_page, sent
from tests.ledger.shelf import KEY, NOTE, TAG, ShelfConnector, ids, note


def ask(sync, pagination=None, **changes):
    request = sync.data_request() | {"requestedType": NOTE, "pagination": pagination, **changes}
    return sync.fibery.wire.call("POST", "/api/v1/synchronizer/data", request)


def test_a_page_is_repeatable_and_its_cursor_small_and_free_of_secrets(rig):
    sync = rig.sync()
    cursor = ask(sync)["pagination"]["nextPageConfig"]
    assert ask(sync, cursor) == ask(sync, cursor)
    assert len(orjson.dumps(cursor)) < 400
    assert KEY not in str(cursor)


def test_a_tampered_or_foreign_cursor_is_refused(rig):
    sync, other = rig.sync([NOTE, TAG]), rig.sync([NOTE, TAG])
    cursor = ask(sync)["pagination"]["nextPageConfig"]
    for attempt in (
        lambda: ask(sync, cursor | {"cursor": cursor["cursor"].replace("|4|", "|8|")}),
        lambda: ask(sync, {"cursor": cursor["cursor"]}),
        lambda: ask(sync, cursor, requestedType=TAG),
        lambda: ask(sync, cursor, filter={"shelf_folders": ["a"]}),
        lambda: ask(other, cursor),
    ):
        with pytest.raises(AppError, match="not issued for this sync") as refusal:
            attempt()
        assert refusal.value.status == 400


def test_an_old_cursor_reads_no_rows(rig):
    sync = rig.sync()
    cursor = ask(sync)["pagination"]["nextPageConfig"]
    rig.clock.advance(DAY + 1)
    with pytest.raises(AppError, match="over a day ago"):
        ask(sync, cursor)


def test_rows_that_change_while_a_full_run_is_paged_are_sent_once(rig, shelf):
    sync = rig.sync()
    twin = rig.sync(filter=sync.filter, account=sync.account)

    def change():
        shelf.edit(1, "already sent")
        shelf.edit(9, "still to come")
        del shelf.notes[2]
        twin.run()

    assert sent(sync.run(on_page=on_page(1, change))) == ("full", ids(*range(1, 10)), [])
    assert sync.mirror[NOTE]["|9|"]["name"] == "still to come"
    assert sent(rig.run(sync)) == ("delta", ids(1, 9), ids(2))


@pytest.mark.parametrize("few", [0, 20_000], ids=["many changes", "few changes"])
def test_a_delta_spans_pages(rig, shelf, monkeypatch, few):
    monkeypatch.setattr(pages, "_FEW_CHANGES", few)
    sync = rig.synced()
    for number in (9, 7, 5, 3, 1):
        shelf.edit(number, "second")
    del shelf.notes[2], shelf.notes[6], shelf.notes[8]
    report = rig.run(sync)
    assert sent(report) == ("delta", ids(1, 3, 5, 7, 9), ids(2, 6, 8))
    assert report.pages == 2


@pytest.mark.parametrize("settings", [{"page_size": 1000}])
def test_pages_are_capped_in_bytes(rig, shelf):
    shelf.notes = dict.fromkeys(range(1, 16), ("a" * 400_000, "large"))

    async def in_one_part(walk):
        yield Batch([note(number, text, folder) for number, (folder, text) in shelf.notes.items()])

    shelf.script, sizes = in_one_part, []
    sync = rig.sync()
    for _ in ("full", "delta"):
        rig.run(sync, on_page=lambda type_id, number, page: sizes.append(len(orjson.dumps(page["items"]))))
        shelf.notes = dict.fromkeys(shelf.notes, ("b" * 400_000, "large"))
    assert len(sizes) == 4
    assert max(sizes) <= pages.MAX_PAGE_BYTES


@pytest.mark.parametrize("settings", [{"page_size": 1000}])
@pytest.mark.parametrize("room", [1, 100, 200])
def test_no_row_is_lost_when_the_bytes_run_out_at_the_end_of_a_fetch(rig, monkeypatch, room):
    monkeypatch.setattr(sql, "_ROWS_PER_FETCH", 2)
    monkeypatch.setattr(pages, "MAX_PAGE_BYTES", room)
    report = rig.run(rig.sync())
    assert report.pages > 2
    assert sent(report) == ("full", ids(*range(1, 10)), [])


def test_awkward_text_gives_the_same_row_in_any_batch(rig, shelf):
    async def awkward(walk):
        yield Batch([note(number, folder=text) for number, text in texts.items()])

    texts = {1: "Grüße 日本 \\u0000", 2: "nul\0", 3: "half \ud83d", 4: f"key {KEY}", 5: "x" * 600_000}
    shelf.script = awkward
    sync = rig.sync()
    sync.run()
    assert [row["folder"] for row in sync.mirror[NOTE].values()] == [
        texts[1],
        "nul",
        "half \ufffd",
        "key [hidden]",
        "x" * encoding.MAX_TEXT_LENGTH + encoding.CUT,
    ]
    del texts[4], texts[5]
    assert sent(sync.run()) == ("delta", [], ids(4, 5))


def test_a_number_too_large_for_json_loses_no_row(rig, shelf):
    sizes = {1: 2**64, 2: 10**400, 3: 7}
    rig.connectors = [
        ShelfConnector(shelf, more_fields=[Number("size", "Size", lambda n: sizes.get(n["number"]))])
    ]
    rig.restart()
    sync = rig.sync()
    sync.run()
    assert [sync.mirror[NOTE][id]["size"] for id in ids(1, 2, 3)] == [float(2**64), None, 7]


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE rows SET sealed = :junk WHERE id = '|6|'",
        "UPDATE rows SET sealed = (SELECT sealed FROM rows WHERE id = '|5|') WHERE id = '|6|'",
        "UPDATE rows SET sealed = substr(sealed, 1, 0) WHERE id = '|6|'",
        "UPDATE parts SET checkpoint = :junk",
    ],
    ids=["row", "swapped row", "emptied row", "checkpoint"],
)
def test_damaged_data_fails_one_run_and_the_next_is_full(rig, damage):
    sync = rig.synced()
    before, stamp = sync.snapshot(), sync.last_synchronized_at
    rig.sql(damage, junk=b"junk")
    sync.last_synchronized_at = None
    failure = rig.fail(sync)
    assert (failure.status, failure.try_later, sync.mirror) == (400, False, before)
    sync.last_synchronized_at = stamp
    assert rig.run(sync).modes == {NOTE: "full"}
    assert sent(rig.run(sync)) == NOTHING
