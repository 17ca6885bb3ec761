"""A `nextPageConfig` is good for the sync and the type that it was issued for, unchanged."""

import json
import re

import pytest

from tests.routes.world import SYNCHRONIZER, World, refusal

pytestmark = pytest.mark.xdist_group("cursors")

DATA = f"{SYNCHRONIZER}/data"
TYPES = ["leverice_channel", "leverice_user"]


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with World(tmp_path_factory.mktemp("world"), page_size=2) as world:
        yield world


@pytest.fixture
def second_page(world):
    body = {"account": world.account("leverice"), "types": TYPES, "requestedType": TYPES[0]}
    body["pagination"] = world.call(DATA, body).json()["pagination"]["nextPageConfig"]
    assert len(world.call(DATA, body).json()["items"]) == 2
    return body


def test_it_is_small(second_page):
    assert len(json.dumps(second_page["pagination"])) < 500


def test_any_change_to_it_is_refused(world, second_page):
    issued = second_page["pagination"]
    tampered = [{"after": 200}]
    for key, text in issued.items():
        tampered += [issued | {key: other} for other in (None, "", 0, [text], text[:-1], text + " ", "é")]
        tampered += [
            issued | {key: f"{text[: word.start()]}1{text[word.start() :]}"}
            for word in re.finditer(r"\w+", text)
        ]
    for pagination in tampered:
        assert "page marker" in refusal(world.call(DATA, second_page | {"pagination": pagination}), 400)


def test_it_is_refused_in_any_other_sync(world, second_page):
    other_address = world.serve(world.sources["leverice"])
    changes = [
        {"requestedType": TYPES[1]},
        {"types": TYPES[:1]},
        {"filter": {"leverice_skip_deactivated": True}},
        {"account": world.account("leverice")},
        {"account": second_page["account"] | world.sources["leverice"].account(other_address)[1]},
    ]
    for change in changes:
        assert "page marker" in refusal(world.call(DATA, second_page | change), 400)


def test_it_is_refused_by_another_installation(service, world, second_page):
    assert "page marker" in refusal(world.client.post(service.url + DATA, json=second_page), 400)
