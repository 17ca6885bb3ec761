"""What stands between the service and a source, or beside it on one host."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from starlette.responses import HTMLResponse

from sandbox.leverice import LevericeStandIn
from tests.harness import wait_until
from tests.routes.notes import NotesSource
from tests.routes.world import METHODS, SYNCHRONIZER, form_of, refusal

pytestmark = pytest.mark.xdist_group("proxies")

PAGE = "<!doctype html><title>Sign in</title>"


@pytest.mark.parametrize("auth", [auth for auth in METHODS if not auth.endswith("database")])
def test_a_proxys_401_is_not_blamed_on_the_account(world, auth):
    proxy = world.serve(HTMLResponse(PAGE, 401, {"WWW-Authenticate": 'Basic realm="Intranet"'}))
    _, fields = form_of(world.sources[METHODS[auth][0].id], auth, proxy)
    assert "A proxy in front of" in refusal(world.call("/validate", {"id": auth, "fields": fields}), 401)


@pytest.mark.parametrize("path", ["report.pdf", "index.html"])
def test_a_login_page_is_not_delivered_as_a_kallithea_file(world, path):
    source = world.sources["kallithea"]
    repository = source.site.repositories[0]
    revision = repository.commit("Add a file", world.clock(), path=path)

    def fetch(url):
        params = {"repository": str(repository.id), "revision": revision, "path": path}
        account = world.account("kallithea", source.account(url))
        return world.call(f"{SYNCHRONIZER}/resource", {"account": account, "params": params})

    assert fetch(world.urls["kallithea"]).is_success
    assert "instead of the file" in refusal(fetch(world.serve(HTMLResponse(PAGE))), 502)


def test_a_leverice_workspace_that_hangs_does_not_stop_its_neighbour(world):
    hanging, healthy = NotesSource(), LevericeStandIn()
    hanging.open.clear()

    async def host(scope, receive, send):
        await (hanging if "hanging" in scope["path"] else healthy)(scope, receive, send)

    def validate(fields):
        return world.call("/validate", {"id": "leverice", "fields": fields})

    url = world.serve(host)
    with ThreadPoolExecutor(6) as pool:
        try:
            for _ in range(6):
                pool.submit(validate, {"webapi_url": f"{url}/wapi/hanging"})
            wait_until(lambda: world.service.inside._calls["leverice"] == 6 and len(hanging.requests) >= 3)
            assert validate(healthy.account(url)[1]).is_success
        finally:
            hanging.open.set()
