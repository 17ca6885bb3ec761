"""Generated bodies on every route. The world's resolver knows only its own stand-ins."""

import copy
import json

import pytest
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st

from synchronizer import failures
from tests.routes.world import DELETE_ACCOUNT, EXECUTE, PRE_PROCESS, SYNCHRONIZER, calls, refusal

pytestmark = pytest.mark.xdist_group("malformed bodies")

AWKWARD = [
    *("", " ", "\0", "a\0b", "\ud800", "\r\n", "²", "٣", "ß" * 300, "9" * 5000, "-1", "1e999", "nan"),
    *("|", "||", "|1|", "|²|", "#", "%", "%zz", "..", "../..", "/", "//", "{}", "{0}", "[", '{"a":', "*"),
    *(
        "http://[",
        "http://",
        "https://a.invalid:99999",
        "http://a..invalid",
        "file:///",
        "https://xn--.invalid",
    ),
    *("0000-00-00", "0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59", "31.02.2026"),
]
SCALARS = st.one_of(
    st.sampled_from(AWKWARD),
    st.text(max_size=20),
    st.sampled_from([None, True, False, 0, -1, 1.5, 2**63, 10**30, 1e308]),
)
VALUES = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(AWKWARD), inner, max_size=3),
    max_leaves=4,
)
NEVER_REFUSE = {DELETE_ACCOUNT: {}, PRE_PROCESS: {"reply": {}, "workspaceIds": []}}


def examples(count):
    return settings(max_examples=count, deadline=None, database=None, suppress_health_check=list(HealthCheck))


@pytest.fixture(autouse=True)
def surprises(monkeypatch):
    """Exceptions that no code expected. Some of them would pass for a source's nonsense."""
    caught = []
    monkeypatch.setattr(
        failures.log, "error", lambda *_, exc_info=None, **rest: caught.append(exc_info or rest)
    )
    return caught


def full_calls(world, connector):
    """Every route and action, with every key that it reads."""
    fields = {entry.id: None for method in connector.auth for entry in method.inputs}
    account = fields | world.account(connector.id, name="Name")
    filters = dict.fromkeys(entry.id for entry in connector.filters)
    routes = calls(connector, account) | {PRE_PROCESS: {"subscription": "1", "sentAt": 1}}
    for body in routes.values():
        body |= {key: dict(filters) for key in ("filter", "dependsOn") if key in body}
    routes[f"{SYNCHRONIZER}/data"] |= {"operationId": "1", "pagination": None}
    routes[f"{SYNCHRONIZER}/webhooks"] |= {"webhook": {"id": "1"}}
    routes[f"{SYNCHRONIZER}/webhooks/transform"] |= {"params": {"x-connectors-signature": "1"}}
    return routes


def places(value):
    """Each (container, key) at any depth."""
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    return [place for key in keys for place in [(value, key), *places(value[key])]]


def check(reply, surprises):
    found, surprises[:] = surprises[:], []
    if found:
        raise AssertionError(reply.text) from found[0]
    if not reply.is_success:
        message = reply.json()["message"]
        # An address that is well-formed but wrong is the one thing that is not the body's fault.
        assert reply.is_client_error or "address" in message, message


@seed(1)
@examples(150)
@given(data=st.data())
@pytest.mark.no_cover
def test_any_value_in_any_place_is_taken_or_refused(world, connector, surprises, data):
    routes = full_calls(world, connector)
    path = data.draw(st.sampled_from(list(routes)))
    body = copy.deepcopy(routes[path])
    for _ in range(data.draw(st.integers(1, 2))):
        if found := places(body):
            container, key = found[data.draw(st.integers(0, len(found) - 1))]
            if data.draw(st.integers(0, 9)) == 9:
                del container[key]
            else:
                container[key] = data.draw(VALUES)
    reply = world.call(data.draw(st.sampled_from(["", f"/{connector.id}"])) + path, content=json.dumps(body))
    check(reply, surprises)
    if path in NEVER_REFUSE:
        assert (reply.status_code, reply.json()) == (200, NEVER_REFUSE[path])


@seed(2)
@examples(100)
@given(data=st.data())
@pytest.mark.no_cover
def test_any_arguments_of_any_action_are_taken_or_refused(world, connector, surprises, data):
    action = data.draw(st.sampled_from(connector.actions))
    required = {entry.id: st.sampled_from(["1", *AWKWARD]) for entry in action.inputs if not entry.optional}
    optional = {entry.id: SCALARS for entry in action.inputs if entry.optional}
    args = data.draw(st.fixed_dictionaries(required, optional=optional))
    body = {"account": world.account(connector.id), "action": {"action": action.id, "args": args}}
    check(world.call(EXECUTE, content=json.dumps(body)), surprises)


@seed(3)
@examples(30)
@given(data=st.data())
def test_what_is_no_json_object_gets_a_400(world, connector, data):
    routes = full_calls(world, connector)
    path = data.draw(st.sampled_from(list(routes)))
    whole = json.dumps(routes[path]).encode()
    content = data.draw(
        st.integers(1, 30).map(lambda cut: whole[:-cut])
        | st.binary(min_size=1).map(lambda noise: b"\xff" + noise)
        | st.sampled_from(
            [b"[%b]" % whole, whole * 2, b"null", b'{"a": NaN}', whole.decode().encode("utf-16")]
        )
    )
    reply = world.call(path, content=content)
    if path in NEVER_REFUSE:
        assert (reply.status_code, reply.json()) == (200, NEVER_REFUSE[path])
    else:
        assert "JSON object" in refusal(reply, 400)


def test_a_key_of_the_wrong_kind_gets_a_400_that_names_it(world, connector):
    for path, body in full_calls(world, connector).items():
        if path not in NEVER_REFUSE:
            for key in body.keys() - {"payload"}:
                assert f"`{key}" in refusal(world.call(path, body | {key: [[]]}), 400)
