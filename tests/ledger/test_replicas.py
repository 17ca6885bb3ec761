"""Two real processes on one real PostgreSQL, behind a proxy that takes turns."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from random import Random

import httpx
import psutil
import psycopg
import pytest
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from fibery_simulator import Fibery, WebhookService
from sandbox.serving import serve
from synchronizer.ledger.migrations import _ADVISORY_LOCK
from tests.harness import SECRET, wait_until
from tests.ledger.rig import on_page
from tests.process import ServiceProcess
from tests.servers.postgresql import postgresql
from tests.sources import STAND_INS

pytestmark = [pytest.mark.real, pytest.mark.slow, pytest.mark.xdist_group("replicas")]

CHANNEL = "leverice_channel"


class Proxy:
    def __init__(self, replicas):
        self.served = []
        self._turns = itertools.cycle(replicas)

    async def __call__(self, scope, receive, send):
        request, replica = Request(scope, receive), next(self._turns)
        while replica.process.poll() is not None:
            replica = next(self._turns)
        self.served.append(replica)
        try:
            async with httpx.AsyncClient(trust_env=False, timeout=120) as client:
                answer = await client.request(
                    request.method,
                    replica.url + request.url.path,
                    headers=request.headers.raw,
                    content=await request.body(),
                )
            response = Response(answer.content, answer.status_code, media_type="application/json")
        except httpx.TransportError:
            response = JSONResponse({"message": "The replica is gone.", "tryLater": True}, 503)
        await response(scope, receive, send)


class Watched:
    """A stand-in that can be held up, and that knows which replica calls it."""

    def __init__(self):
        self.source = STAND_INS["leverice"]()
        self.hang = None
        """An event: the next request sets it, and is never answered."""
        self.caller_ports = []

    async def __call__(self, scope, receive, send):
        self.caller_ports.append(scope["client"][1])
        hung, self.hang = self.hang, None
        if hung:
            hung.set()
            while (await receive())["type"] != "http.disconnect":
                pass
        else:
            await self.source(scope, receive, send)


class Cluster:
    def __init__(self, stack):
        self.database = postgresql().create_database()
        self.webhooks = WebhookService()
        env = {
            "CONNECTORS_DATABASE_URL": self.database,
            "CONNECTORS_SECRET": SECRET,
            "CONNECTORS_WEBHOOK_URL": stack.enter_context(serve(self.webhooks)) + "/apps/{app}",
            "CONNECTORS_WATCH_INTERVAL": 1,
            "CONNECTORS_PAGE_SIZE": 2,
        }
        self.replicas = [ServiceProcess(env), ServiceProcess(env)]
        self.proxy = Proxy(self.replicas)
        self.fibery = stack.enter_context(Fibery(stack.enter_context(serve(self.proxy))))
        self.webhooks.register(self.fibery)
        # Both are held at the migration's door, so that they do go for it at the same moment.
        with psycopg.connect(self.database) as door:
            door.execute(f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})")
            for replica in self.replicas:
                stack.callback(replica.start(wait=False).stop)
            wait_until(lambda: self.sql("SELECT count(*) FROM pg_locks WHERE NOT granted") == [(2,)], 120)
        self.revive()

    def sql(self, query):
        with psycopg.connect(self.database) as connection:
            return connection.execute(query).fetchall()

    def revive(self):
        for replica in self.replicas:
            if replica.process.poll() is not None:
                replica.start(wait=False)
            replica.wait_until_serving()

    def owner_of(self, port):
        (replica,) = (
            each
            for each in self.replicas
            if port in [link.laddr.port for link in psutil.Process(each.process.pid).net_connections()]
        )
        return replica


@pytest.fixture(scope="module")
def running_cluster():
    with ExitStack() as stack:
        yield Cluster(stack)


@pytest.fixture
def cluster(running_cluster):
    running_cluster.revive()
    yield running_cluster
    assert not running_cluster.webhooks.violations
    assert "Traceback" not in "".join(replica.log for replica in running_cluster.replicas)


@pytest.fixture
def watched():
    return Watched()


@pytest.fixture
def sync(cluster, watched):
    with serve(watched) as url:
        account = cluster.fibery.connect(*watched.source.account(url))
        yield cluster.fibery.create_sync(account, [CHANNEL])
        cluster.fibery.delete_account(account)


def change(watched, sync, seed):
    """Gives the mirror that should follow."""
    random = Random(seed)
    for make_change in (watched.source.delete, watched.source.edit, watched.source.add):
        make_change(random)
    wanted = sync.fresh_mirror()
    assert wanted != sync.snapshot()
    return wanted


def test_both_start_at_once_and_take_turns_at_the_pages(cluster, watched, sync):
    assert "ledger failed" not in "".join(replica.log for replica in cluster.replicas)
    cluster.proxy.served.clear()
    assert sync.run().pages > 2
    assert all(one is not other for one, other in itertools.pairwise(cluster.proxy.served))
    assert sync.run().row_count == 0
    wanted = change(watched, sync, 1)
    assert (sync.run().modes, sync.mirror) == ({CHANNEL: "delta"}, wanted)


def test_one_is_killed_between_two_pages(cluster, watched, sync):
    sync.run(on_page=on_page(1, lambda: cluster.proxy.served[-1].kill()))
    assert sync.mirror == sync.fresh_mirror()
    assert sync.run().row_count == 0


def test_one_is_killed_in_a_walk(cluster, watched, sync):
    sync.run()
    wanted = change(watched, sync, 2)
    watched.hang = hung = threading.Event()
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(sync.run)
        wait_until(hung.is_set)
        cluster.owner_of(watched.caller_ports[-1]).kill()
        assert (run.result().modes, sync.mirror) == ({CHANNEL: "delta"}, wanted)


def test_a_subscription_is_watched_by_one_at_a_time_and_taken_over(cluster, watched, sync):
    sync.run()
    sync.enable_webhooks()
    watched.hang = hung = threading.Event()
    wait_until(hung.is_set)
    calls, lease = len(watched.caller_ports), "SELECT lease_owner, lease_until FROM subscriptions"
    watcher = cluster.owner_of(watched.caller_ports[-1])

    # A renewal takes longer than two intervals, in which the other replica would have checked.
    ((owner, until),) = cluster.sql(lease)
    wait_until(lambda: cluster.sql(lease)[0][1] > until + 2)
    assert (cluster.sql(lease)[0][0], len(watched.caller_ports)) == (owner, calls)

    watcher.kill()
    before = sync.snapshot()
    watched.source.delete(Random(3))
    sync.wait_for(before.__ne__)
    assert sync.mirror == sync.fresh_mirror()
