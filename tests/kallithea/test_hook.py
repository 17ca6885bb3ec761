"""The extensions.py that tells the service of a push."""

import hmac
import json
import time

import pytest
from starlette.requests import Request
from starlette.responses import Response

from connectors.kallithea.hook import render_extensions
from sandbox.serving import listen, serve, url_of
from tests.harness import wait_until
from tests.kallithea.mirrors import synced
from tests.servers.kallithea import real_kallithea

KEY = "a '\"\\ $key\n"
HOOKS = ["PUSH", "CREATE_REPO", "DELETE_REPO", "CREATE_PULLREQUEST", "CREATE_USER", "DELETE_USER"]


class Receiver:
    def __init__(self, status=202):
        self.status, self.posts = status, []

    async def __call__(self, scope, receive, send):
        request = Request(scope, receive)
        self.posts.append((request.headers, await request.body()))
        await Response(status_code=self.status, headers={"Location": "/elsewhere"})(scope, receive, send)


def load(endpoint):
    module = {}
    exec(render_extensions(endpoint, KEY), module)
    return module


@pytest.mark.parametrize("hook", HOOKS)
def test_a_hook_posts_names_and_ids_with_a_signature(hook):
    receiver = Receiver()
    known = {
        "repository": "équipe/a",
        "repo_name": "équipe/a",
        "repo_id": 4,
        "user_id": 4,
        "pull_request_id": 4,
        "other_repo_id": 4,
    }
    with serve(receiver) as url:
        load(url)[f"{hook}_HOOK"](**known, clone_uri="secret", api_key="secret", created_by=object())
        ((headers, body),) = wait_until(lambda: receiver.posts)

    assert headers["Content-Type"] == "application/json"
    assert headers["X-Connectors-Signature"] == hmac.new(KEY.encode(), body, "sha256").hexdigest()
    event = json.loads(body)
    assert event.pop("sentAt") == pytest.approx(time.time(), abs=120)
    assert event.pop("event")
    assert {"équipe/a", "4"} >= set(event.values()) != set()


def test_a_hook_uses_no_proxy_and_follows_no_redirect(monkeypatch, caplog):
    receiver, proxy = Receiver(302), Receiver()
    with serve(receiver) as url, serve(proxy) as proxy_url:
        monkeypatch.setenv("http_proxy", proxy_url)
        monkeypatch.setenv("no_proxy", "")
        load(url)["PUSH_HOOK"](repository="a")
        wait_until(lambda: "HTTP 302" in caplog.text)
    assert (len(receiver.posts), proxy.posts) == (1, [])


def test_a_hook_gives_up_on_a_service_that_never_answers():
    with listen() as silent:
        assert load(url_of(silent))["PUSH_HOOK"](repository="a") == 0


@pytest.mark.real
def test_a_push_reaches_the_mirror_and_works_without_the_service(fibery, service):
    def extensions(url):
        return render_extensions(*service.hook_for("kallithea", url))

    with real_kallithea(extensions=extensions) as server:
        sync = synced(fibery, fibery.connect(*server.account()), ["repository", "commit"])
        sync.enable_webhooks()
        # The first push may come with a regular check. The next such check is a minute later.
        for name in ("platform/tools/cli", "platform/web"):
            work = server.clone(name)
            pushed = work.commit("Pushed", 9)
            work.push()
            sync.wait_for(lambda mirror, pushed=pushed: pushed in str(mirror["kallithea_commit"]), 35)

        service.stop()
        pushed = work.commit("Unheard", 10)
        work.push()
        server.api("create_repo", repo_name="unheard", repo_type="git")
        server.api("delete_repo", repoid="payroll")

        tips = {found["repo_name"]: found["last_changeset"]["raw_id"] for found in server.api("get_repos")}
        assert (tips["platform/web"], "unheard" in tips, "payroll" in tips) == (pushed, True, False)
        assert "fibery-connectors was not told" in server.log.read_text()
