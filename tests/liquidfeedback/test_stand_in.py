"""The stand-in has the real server's faults. Otherwise the other tests would prove nothing."""

from random import Random

import httpx
import pytest

from sandbox.liquidfeedback import LiquidFeedbackStandIn
from sandbox.serving import serve


@pytest.fixture
def api(source):
    with serve(source) as url, httpx.Client(base_url=url, trust_env=False, verify=False) as client:
        yield client


def log_in(api, source):
    return {"session_key": api.post("/session", data={"key": source.api_key}).json()["session_key"]}


@pytest.mark.parametrize("query", ["issue_state=closed", "issue_id=1&issue_id=2", "session_key=unknown"])
def test_a_request_that_ends_the_real_server_is_a_violation(api, source, query):
    api.get(f"/issue?{query}")

    assert len(source.violations) == 1


def test_a_restart_forgets_session_keys(api, source):
    session = log_in(api, source)
    assert api.get("/info", params=session).json()["current_member_id"] == 1
    source.restart()

    assert api.get("/info", params=session).json() == "Invalid session key"


def test_failures_come_with_http_200(api):
    reply = api.get("/issue?issue_created_after=nonsense")

    assert (reply.status_code, reply.json()["status"]) == (200, "error")
    assert api.get("/issue/").status_code == 404


def test_a_limit_above_the_maximum_shrinks_to_the_default(api, source):
    source.fill(2000)

    assert [len(api.get(f"/initiative?limit={limit}").json()["result"]) for limit in (1001, 1002)] == [
        1001,
        101,
    ]


def test_votes_have_no_order(api):
    one, other = (api.get("/vote").json()["result"] for _ in range(2))

    assert one != other
    assert sorted(one, key=str) == sorted(other, key=str)


def test_inactive_units_are_hidden_with_their_issues(api):
    def issues(query):
        return {issue["id"] for issue in api.get(f"/issue?{query}").json()["result"]}

    assert issues("unit_disabled=include") - issues("") == {2}
    assert issues("") - issues("area_disabled=include") == {1}


def test_a_profile_update_erases_what_it_leaves_out(api, source):
    api.post("/member", params=log_in(api, source), data={"phone": "1"})

    assert (source.core["member"][1]["phone"], source.core["member"][1]["email"]) == ("1", None)


def test_random_changes_never_run_out():
    source, random = LiquidFeedbackStandIn(), Random(4)
    changes = (
        [source.delete] * 15
        + [source.edit] * 5
        + random.choices([source.add, source.edit, source.delete], k=150)
    )

    assert all(change(random).endswith(".") for change in changes)
    assert all(row["issue_id"] in source.core["issue"] for row in source.core["event"].values())
