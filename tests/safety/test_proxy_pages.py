"""A proxy's passing error page, in answer to any kind of request, fails a run or changes nothing."""

import json
from collections import Counter
from itertools import product
from random import Random

import pytest
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse

from fibery_simulator import AppError
from tests.routes.world import World

pytestmark = [pytest.mark.slow, pytest.mark.no_cover]


class Proxy:
    """Answers the `nth` request of one kind with a page, and the next of that kind too."""

    def __init__(self, source):
        self.source = source
        self.pages = 0
        self.fail()

    def fail(self, kind=None, nth=0, status=None):
        self.seen = Counter()
        self._failing, self._status = {(kind, nth), (kind, nth + 1)}, status

    async def __call__(self, scope, receive, send):
        try:
            body = await Request(scope, receive).body()
        except ClientDisconnect:
            return
        self.seen[kind := kind_of(scope["path"], body)] += 1
        if (kind, self.seen[kind]) in self._failing:
            self.pages += 1
            page = HTMLResponse("<html>Error</html>", self._status, {"Location": "/login"})
            await page(scope, receive, send)
            return

        async def replay():
            return {"type": "http.request", "body": body}

        await self.source(scope, replay, send)


def kind_of(path, body):
    """The endpoint, with the method or command that Kallithea and Leverice take in the body."""
    call = json.loads(body) if body.startswith(b"{") else {}
    return path, call.get("method") or call.get("command", [None])[0]


def succeeds(sync):
    try:
        sync.run()
    except AppError as error:
        if error.status == 500:
            raise
        return False
    return True


def test_a_first_sync(tmp_path, connector):
    with World(tmp_path) as world:
        proxy = Proxy(world.sources[connector.id])
        form, world.fibery.retries = proxy.source.account(world.serve(proxy)), 0

        def first_sync(type_id, *fault):
            """Its mirror, or None if it fails. The type goes alone, so no other learns the truth for it."""
            proxy.fail()
            sync = world.fibery.create_sync(world.account(connector.id, form), [type_id])
            proxy.fail(*fault)
            return sync.mirror if succeeds(sync) else None

        for type_id in (stream.type.id for stream in connector.streams):
            assert (undisturbed := first_sync(type_id))
            for (kind, total), status in product(proxy.seen.items(), (302, 404, 500)):
                for nth in {1, total}:
                    assert first_sync(type_id, kind, nth, status) in (undisturbed, None), (kind, nth, status)
    assert proxy.pages


def test_a_delta(tmp_path, connector):
    with World(tmp_path) as world:
        source, random = world.sources[connector.id], Random(1)
        proxy = Proxy(source)
        form, world.fibery.retries = source.account(world.serve(proxy)), 0
        sync = world.fibery.create_sync(world.account(connector.id, form))
        sync.run()
        for kind in sorted(proxy.seen, key=str):
            world.clock.advance(3600)
            source.add(random)
            source.edit(random)
            proxy.fail(kind, 1, 404)
            succeeded = succeeds(sync)
            proxy.fail()
            if not succeeded:
                sync.run()
            assert sync.mirror == sync.fresh_mirror(), kind
    assert proxy.pages
