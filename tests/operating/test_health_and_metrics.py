import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.harness import ADMIN_TOKEN, SECRET, RunningService
from tests.routes.world import SYNCHRONIZER, World, refusal
from tests.servers import free_port

pytestmark = pytest.mark.xdist_group("health")

ADMIN = {"Authorization": f"Bearer {ADMIN_TOKEN}"}


def samples(world):
    families = text_string_to_metric_families(world.get("/metrics", headers=ADMIN).text)
    return {
        (sample.name.removeprefix("connectors_"), *sorted(sample.labels.values())): sample.value
        for family in families
        for sample in family.samples
    }


def test_a_working_service_is_healthy_and_ready(world):
    assert [world.get(path).json() for path in ("/healthz", "/readyz")] == [{"status": "ok"}] * 2


def test_without_its_database_it_is_healthy_but_not_ready_and_still_has_metrics(tmp_path, webhook_service):
    away = f"postgresql://127.0.0.1:{free_port()}/ledger"
    with (
        RunningService(tmp_path, webhook_service.url, database_url=away, secret=SECRET) as service,
        httpx.Client(base_url=service.url, trust_env=False) as client,
    ):
        assert client.get("/healthz").is_success
        assert "ledger" in refusal(client.get("/readyz"), 503, try_later=True)
        assert 'errors_total{route="/readyz",status="503"} 1' in client.get("/metrics", headers=ADMIN).text


def test_metrics_take_the_admin_token_only(world):
    for wrong in (
        "",
        "Bearer",
        "Bearer wrong",
        f"Bearer {ADMIN_TOKEN}1",
        ADMIN_TOKEN,
        "Basic !",
        "Basic /w==",
    ):
        assert "admin token" in refusal(world.get("/metrics", headers={"Authorization": wrong}), 401)
    assert world.get("/metrics", headers=ADMIN).is_success
    assert world.get("/metrics", auth=("anyone", ADMIN_TOKEN)).is_success


@pytest.mark.parametrize("settings", [{"admin_token": None}])
def test_without_an_admin_token_metrics_are_closed(service):
    reply = httpx.get(f"{service.url}/metrics", headers={"Authorization": "Bearer None"}, trust_env=False)
    assert "CONNECTORS_ADMIN_TOKEN" in refusal(reply, 404)


def test_metrics_count_what_happened(tmp_path):
    with World(tmp_path) as world:
        source, user = world.sources["leverice"], "leverice_user"
        sync = world.fibery.create_sync(world.account("leverice"), [user])
        rows = sync.run().row_count
        world.clock.advance(5000)
        source.revoke()
        refusal(
            world.call(f"/leverice{SYNCHRONIZER}/data", sync.data_request() | {"requestedType": user}), 401
        )
        world.get("/made/up")
        measured = samples(world)

    assert measured["rows_sent_total", user, "sync"] == measured["ledger_rows", user] == rows > 0
    assert measured["walks_total", user, "succeeded"] == measured["walks_total", "failed", user] == 1
    assert measured["source_requests_total", "2xx", "leverice"] == len(source.requests) - 1
    assert measured["source_requests_total", "4xx", "leverice"] == 1
    assert measured["errors_total", f"/leverice{SYNCHRONIZER}/data", "401"] == 1
    assert measured["errors_total", "404", "unknown"] == 1
    assert 5000 <= measured["last_good_walk_age_seconds", user] < 5300
