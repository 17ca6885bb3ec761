"""What the simulator stores when a sync is set up and edited: filter values and the schema in force."""

import pytest

from tests.fibery.apps import field


@pytest.fixture(autouse=True)
def _labelled(library):
    library.offer_label()


def test_each_new_sync_stores_the_default_of_its_own_answer(library, workspace, reader):
    first, second = (workspace.create_sync(reader, filter={"shelf": "1"}) for _ in range(2))
    first.run()
    assert library.asked("data")[-1]["filter"] == {"label": "label-1", "shelf": "1"}
    assert second.filter["label"] == "label-2"
    assert workspace.create_sync(reader, filter=first.filter).filter == first.filter


def test_a_fibery_that_ignores_defaults(workspace, reader):
    assert workspace.create_sync(reader, apply_defaults=False).filter == {}
    workspace.apply_defaults = False
    sync = workspace.create_sync(reader)
    sync.reconfigure(filter={"shelf": "1"})
    assert sync.filter == sync.twin().filter == {"shelf": "1"}


def test_a_prefilled_value_lasts_through_edits_until_it_is_edited(books):
    books.reconfigure(filter={"shelf": "1"})
    books.reconfigure(types=["book"], filter={}, fields={"language": "de"})
    assert books.filter == {"label": "label-1"}
    books.reconfigure(filter={"label": ""})
    assert books.filter == {"label": ""}


def test_a_field_that_is_off_is_echoed_so_and_left_out_of_the_mirror(library, books):
    books.run()
    books.switch_field("book", "scan", on=False)
    library.touch(0)
    assert "scan" in books.run().sent["book"][0]
    assert library.asked("data")[-1]["schema"]["book"]["scan"]["ignore"] is True
    books.reconfigure(filter={"shelf": "1"})
    assert not any("scan" in row for row in books.mirror["book"].values())
    assert books.mirror == books.fresh_mirror()

    books.switch_field("book", "scan", on=True)
    books.run()
    assert "ignore" not in library.asked("data")[-1]["schema"]["book"]["scan"]
    assert [row_id for row_id, row in books.mirror["book"].items() if "scan" in row] == ["|1|"]


def test_a_field_added_later_arrives_off_but_a_ticked_type_brings_its_links(library, workspace, reader):
    sync = workspace.create_sync(reader, ["book"])
    library.schema["book"]["isbn"] = field("ISBN")
    sync.reconfigure(types=["book", "author"])
    assert [key for fields in sync.schema.values() for key in fields if fields[key].get("ignore")] == ["isbn"]
    assert "authors" in sync.schema["book"]


def test_an_edit_need_not_install_the_webhook_again(library, books):
    books.enable_webhooks()
    books.reconfigure(types=["book"], reinstall_webhooks=False)
    assert len(library.asked("webhooks")) == 1
