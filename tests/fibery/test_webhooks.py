import json

import httpx
import pytest

from fibery_simulator import ContractViolation, WebhookService
from sandbox.serving import serve

NEW = {"id": "|2|", "name": "Cy"}


@pytest.fixture
def hooks(workspace, books):
    books.run()
    books.enable_webhooks()
    hooks = WebhookService()
    hooks.register(workspace)
    with serve(hooks) as url, httpx.Client(base_url=url, trust_env=False) as client:

        def post(*rows, branch="main", app_id=workspace.app_id):
            body = json.dumps({"branch": branch, "data": {"author": rows}}, indent=3)
            return client.post(f"/apps/{app_id}", content=body, headers={"X-Signature": "abc"})

        hooks.post = post
        yield hooks


def test_an_event_is_applied_as_a_delta(library, hooks, books):
    time = books.last_synchronized_at
    reply = hooks.post(NEW | {"__syncAction": "SET"}, {"id": "|11|", "__syncAction": "REMOVE"})
    assert reply.json() == {"thanks": True}
    books.wait_for(lambda mirror: mirror["author"] == {"|1|": {"id": "|1|", "name": "Ada"}, "|2|": NEW})
    assert library.asked("webhooks/transform")[0]["params"]["x-signature"] == "abc"
    assert books.last_synchronized_at == time


def test_an_event_for_another_workspace_is_forwarded_raw_and_goes_no_further(library, hooks):
    reply = hooks.post(NEW, branch="other")
    assert (library.last_body, library.last_headers["x-signature"]) == (reply.request.content, "abc")
    assert not library.asked("webhooks/transform")


def test_events_that_are_not_taken(hooks, books):
    assert hooks.post(NEW, app_id="unknown").status_code == 404
    hooks.down = True
    assert hooks.post(NEW).status_code == 503
    assert not hooks.events
    with pytest.raises(TimeoutError):
        books.wait_for(lambda mirror: "|2|" in mirror["author"], timeout=0.01)


def test_held_events_can_be_reordered_and_applied_late(hooks, books):
    hooks.hold = True
    hooks.post(NEW)
    hooks.post(NEW | {"name": "Newer"})
    apply_older = hooks.transform(hooks.held[0])
    assert "|2|" not in books.mirror["author"]
    headers, body = hooks.held[1]
    assert hooks.deliver((headers, body)).workspace_ids == ["main"]
    assert books.mirror["author"]["|2|"]["name"] == "Newer"
    apply_older()
    assert books.mirror["author"]["|2|"] == NEW


def test_a_violation_is_kept_and_hidden_from_the_sender(hooks):
    assert hooks.post(NEW | {"__syncAction": "DELETE"}).status_code == 200
    assert [violation.finding.rule for violation in hooks.violations] == ["sync-action"]
    with pytest.raises(ContractViolation):
        hooks.deliver(hooks.events[0])
