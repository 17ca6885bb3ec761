"""Nobody learns the service's own secrets by trying."""

import pytest
from pydantic import SecretStr
from starlette.responses import JSONResponse

from connectors.registry import CONNECTORS
from synchronizer import guesses
from tests.harness import ADMIN_TOKEN, SECRET, wait_until
from tests.routes.world import DELETE_ACCOUNT, SYNCHRONIZER, World, calls, refusal

pytestmark = pytest.mark.xdist_group("guesses")

KEY = "open-sesame-4711"
ELSEWHERE = {"X-Forwarded-For": "192.0.2.7"}


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with World(tmp_path_factory.mktemp("world"), access_key=KEY, secret=SECRET, watch_interval=0) as world:
        yield world


@pytest.fixture
def judged_as():
    """The secret whose strength decides how tries are slowed."""
    return "weak"


@pytest.fixture(autouse=True)
def waits(world, monkeypatch, judged_as):
    """The waits that were asked for. None passes, and neither does time: as if all tries came at once."""
    asked, now = [], world.clock()

    async def note(seconds):
        asked.append(round(seconds, 3))

    monkeypatch.setattr(guesses, "sleep", note)
    for name in ("key_guesses", "token_guesses"):
        fresh = guesses.Guesses(SecretStr(judged_as), lambda: now + world.clock.offset)
        monkeypatch.setattr(world.service.inside, name, fresh)
    return asked


def with_key(world, key, id="stranger", **options):
    account = world.account("leverice", access_key=key) | {"_id": id}
    return world.call(f"{SYNCHRONIZER}/schema", {"account": account}, **options)


def with_token(world, token, path="/metrics", **headers):
    return world.get(path, headers={"Authorization": f"Bearer {token}", **headers})


def test_after_ten_wrong_keys_each_try_waits_a_second_longer_and_then_none_is_answered(world, waits):
    assert [with_key(world, f"guess {n}", id=str(n)).status_code for n in range(10)] == [401] * 10
    assert waits == []
    assert [with_key(world, f"guess {n}").status_code for n in range(10)] == [401] * 10
    assert waits == list(range(1, 11))
    for key in ("guess", KEY):
        assert "Too many wrong" in refusal(with_key(world, key), 429, try_later=True)
    world.clock.advance(1)
    assert with_key(world, KEY).is_success


def test_a_stranger_locks_out_neither_a_known_account_nor_another_address(world, waits):
    assert with_key(world, KEY, id="known").is_success
    assert [with_key(world, "guess").status_code for _ in range(21)][-1] == 429
    waits.clear()
    assert all(with_key(world, KEY, id="known").is_success for _ in range(25))
    assert with_key(world, KEY, id="new", headers=ELSEWHERE).is_success
    assert with_token(world, ADMIN_TOKEN).is_success
    assert waits == []
    assert [with_key(world, "guess", id="known").status_code for _ in range(21)][-1] == 429


@pytest.mark.parametrize("judged_as", [KEY])
def test_a_flood_from_the_same_address_keeps_out_nobody_who_knows_a_strong_secret(world, waits):
    assert [with_key(world, "guess", id="ours").status_code for _ in range(21)][-1] == 429
    assert [with_token(world, "guess").status_code for _ in range(21)][-1] == 429
    assert waits == [*range(1, 11)] * 2
    waits.clear()
    assert with_key(world, KEY, id="ours").is_success
    assert with_token(world, ADMIN_TOKEN).is_success
    assert waits == []


def test_every_route_counts_a_wrong_key(world, waits):
    routes = calls(CONNECTORS[0], world.account(CONNECTORS[0].id, access_key="guess"))
    for path, body in routes.items():
        assert world.call(path, body).status_code == (200 if path == DELETE_ACCOUNT else 401)
    assert len(waits) == len(routes) - guesses.FREE_GUESSES > 0


def test_an_ipv6_network_is_one_address(world, waits):
    for n in range(11):
        with_key(world, "guess", headers={"X-Forwarded-For": f"2001:db8::{n + 1}"})
    assert waits == [1]


def test_wrong_admin_tokens_are_slowed_at_every_door_and_the_operator_stays_in(world, waits):
    def sign_in(token):
        return world.client.post(f"{world.service.url}/console/sign-in", data={"token": token})

    scraper = {"User-Agent": "Prometheus"}
    assert with_token(world, ADMIN_TOKEN, **scraper).is_success
    for _ in range(7):
        last = [with_token(world, "guess"), with_token(world, "guess", "/console"), sign_in("guess")]
    assert (len(waits), [reply.status_code for reply in last]) == (10, [401, 401, 429])
    assert with_token(world, ADMIN_TOKEN, **scraper).is_success
    assert with_token(world, ADMIN_TOKEN, "/console", **ELSEWHERE).is_success


def test_the_mask_does_not_tell_which_of_a_sources_texts_is_a_secret_of_the_service(world, caplog):
    names = [ADMIN_TOKEN, SECRET]
    channels = {"status": "success", "result": {f"id{n}": {"name": name} for n, name in enumerate(names)}}
    answers = [channels, *[{"status": "success", "result": {}}] * 2]

    async def source(scope, receive, send):
        refused = {"status": "failed", "message": " ".join(names)}
        await JSONResponse(answers.pop(0) if answers else refused)(scope, receive, send)

    account = world.account("leverice", access_key=KEY, webapi_url=f"{world.serve(source)}/wapi/own-secret")
    body = {"account": account, "field": "leverice_root_channels"}
    items = world.call(f"{SYNCHRONIZER}/datalist", body).json()["items"]
    assert [item["title"] for item in items] == [f"/{name}" for name in names]
    assert " ".join(names) in refusal(world.call(f"{SYNCHRONIZER}/datalist", body), 502)
    # A call is logged after it was answered.
    wait_until(lambda: "[hidden] [hidden]" in caplog.text)
