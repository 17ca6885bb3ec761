"""A real process with 1 GiB meets the largest honest replies, and the worst that its limits admit."""

import gzip
import resource
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import cycle
from pathlib import Path
from uuid import uuid4

import httpx
import orjson
import pytest
from starlette.responses import Response

from connectors.kit.memory import MIB, Budget, weigh
from sandbox.kallithea import KallitheaStandIn
from sandbox.serving import serve
from tests.process import ServiceProcess
from tests.routes.world import SYNCHRONIZER

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("memory"),
    pytest.mark.skipif(sys.platform != "linux", reason="caps the memory of another process"),
]

CAP = 1024 * MIB
LIMIT = Budget().per_account


class Source:
    body = b""

    def answer_with(self, body):
        self.body = gzip.compress(body, 1)

    async def __call__(self, scope, receive, send):
        await Response(self.body, headers={"Content-Encoding": "gzip"})(scope, receive, send)


@pytest.fixture(scope="module")
def source():
    """On five ports, since one host gets four requests at a time."""
    source = Source()
    with ExitStack() as servers:
        source.urls = cycle([servers.enter_context(serve(source)) for _ in range(5)])
        yield source


@pytest.fixture(scope="module")
def service():
    with ServiceProcess({}) as service:
        resource.prlimit(service.process.pid, resource.RLIMIT_DATA, (CAP, CAP))
        yield service


@pytest.fixture
def call(service):
    with httpx.Client(base_url=service.url, trust_env=False, timeout=120) as client:
        yield lambda path, body: client.post(path, json=body)
        assert client.get("/healthz").is_success
    assert "MemoryError" not in service.log
    status = Path(f"/proc/{service.process.pid}/status").read_text()
    print("peak", peak := int(status.partition("VmHWM:")[2].split()[0]) * 1024 // MIB, "MiB")
    assert peak * MIB < CAP


def leverice(source):
    return {"auth": "leverice", "webapi_url": f"{next(source.urls)}/wapi/{uuid4().hex}"}


def validate(call, source):
    return call("/validate", {"id": "leverice", "fields": leverice(source)})


def rows(call, body):
    page = call(f"{SYNCHRONIZER}/data", body).raise_for_status().json()
    following = page["pagination"].get("nextPageConfig")
    return page["items"] + (rows(call, body | {"pagination": following}) if following else [])


def one_user(start, piece, end, weight):
    """A user whose roles are `piece`, repeated until the reply weighs that much."""
    start, end = b'{"status":"success","result":{"a":{"grantedRoles":' + start, end + b"}}}"
    return start + piece * ((weight - weigh(start + end)) // weigh(piece)) + end


WORST = {
    "objects": (b"[", b'{"a":{"a":{}}},', b"0]"),
    "wide text": ('["😀'.encode(), b"a", b'"]'),
}


def test_a_leverice_with_100_000_users_is_read(call, source):
    users = {
        f"2F{n:09}": {
            "firstName": "Ada Augusta",
            "lastName": f"Lovelace {n}",
            "email": f"ada.lovelace.{n}@engineering.example.org",
            "status": "ACTIVE",
            "grantedRoles": ["projectMember", "projectAdmin"],
            "syntheticRoles": ["projectOwner"],
        }
        for n in range(100_000)
    }
    source.answer_with(orjson.dumps({"status": "success", "result": users}))
    assert validate(call, source).json() == {"name": "Leverice (engineering.example.org)"}


def test_a_kallithea_with_10_000_repositories_is_read_and_so_are_5_000_long_commits(call):
    source = KallitheaStandIn()
    site, message = source.site, "Mend the export: dates, names, and more.\n" * 25
    for n in range(10_000):
        repository = site.add_repository(f"project-{n}", "git", message[:200], site.user("alice"), 1e9)
    for n in range(5_000):
        repository.commit(message, 1e9 + n, path="README")
    with serve(source) as url:
        auth, fields = source.account(url)
        body = {"account": {"auth": auth, **fields}, "field": "kallithea_repositories"}
        assert len(call(f"{SYNCHRONIZER}/datalist", body).json()["items"]) > 10_000
        chosen = {"kallithea_repositories": [str(repository.id)]}
        assert len(rows(call, body | {"filter": chosen, "requestedType": "kallithea_commit"})) == 5_000


@pytest.mark.parametrize("shape", WORST)
def test_twenty_of_the_worst_replies_at_once_are_read_or_told_to_try_later(call, source, shape):
    source.answer_with(one_user(*WORST[shape], LIMIT - 50_000))
    with ThreadPoolExecutor(20) as pool:
        replies = list(pool.map(lambda _: validate(call, source), range(20)))
    assert any(reply.is_success for reply in replies)
    assert all(reply.is_success or reply.json().get("tryLater") for reply in replies)


def test_one_just_past_the_limit_is_refused(call, source):
    source.answer_with(one_user(*WORST["objects"], LIMIT + 1000))
    assert "384 MiB of memory" in validate(call, source).json()["message"]


@pytest.mark.parametrize("shape", [(b"[", b'"ab",', b'"ab"]'), WORST["wide text"]], ids=["list", "text"])
def test_the_worst_reply_becomes_a_row_of_bounded_size(call, source, shape):
    source.answer_with(one_user(*shape, LIMIT - 50_000))
    [row] = rows(call, {"account": leverice(source), "requestedType": "leverice_user"})
    assert len(orjson.dumps(row)) <= MIB // 2
