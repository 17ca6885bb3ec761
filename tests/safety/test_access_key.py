import hmac

import pytest

from connectors.registry import CONNECTORS
from tests.routes.world import DELETE_ACCOUNT, SYNCHRONIZER, World, calls, refusal

pytestmark = pytest.mark.xdist_group("access key")

KEY = "open-sesame-4711"


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with World(tmp_path_factory.mktemp("world"), access_key=KEY, watch_interval=0) as world:
        yield world


def test_every_form_gains_a_required_hidden_field(world):
    for prefix in ("/", *(f"/{connector.id}" for connector in CONNECTORS)):
        for method in world.get(prefix).json()["authentication"]:
            field = method["fields"][-1]
            assert (field["id"], field["type"], field["optional"]) == ("access_key", "password", False)


def test_no_route_takes_an_account_without_the_key(world, connector, monkeypatch):
    monkeypatch.setattr("synchronizer.guesses.SECONDS_PER_GUESS", 0)
    requests = world.sources[connector.id].requests
    before = len(requests)
    for wrong in (None, "", KEY[:-1], KEY + "1", KEY.upper(), "ü", True, [KEY]):
        for path, body in calls(connector, world.account(connector.id, access_key=wrong)).items():
            if path != DELETE_ACCOUNT:
                for prefix in ("", f"/{connector.id}"):
                    assert "access key" in refusal(world.call(prefix + path, body), 401)
    assert len(requests) == before


def test_the_key_opens_every_route_however_it_was_pasted(world, connector):
    for path, body in calls(connector, world.account(connector.id, access_key=f" {KEY}\r\n")).items():
        assert world.call(path, body).status_code != 401, path


def test_a_deletion_without_the_key_answers_200_and_erases_nothing(world):
    sync = world.fibery.create_sync(world.account("leverice", access_key=KEY))
    sync.run()
    world.fibery.delete_account(sync.account | {"access_key": "wrong"})
    assert set(sync.run().modes.values()) == {"delta"}


def test_the_key_is_compared_in_constant_time(world, monkeypatch):
    compared = []
    monkeypatch.setattr(hmac, "compare_digest", lambda *pair: compared.append(pair))
    body = {"account": world.account("leverice", access_key=KEY)}
    refusal(world.call(f"{SYNCHRONIZER}/config", body), 401)
    assert (KEY.encode(), KEY.encode()) in compared
