"""The routes that Fibery calls, at the root and under each source's prefix."""

from xml.etree import ElementTree

import pytest

from connectors.registry import CONNECTORS
from fibery_simulator import Fibery
from synchronizer.routes.application import _APP_ROUTES
from tests.routes.world import BY_ID, DELETE_ACCOUNT, EXECUTE, PRE_PROCESS, SYNCHRONIZER, calls, refusal

pytestmark = pytest.mark.xdist_group("contract")

FORMS = {
    "kallithea": {"url": False, "api_key": False, "timezone": True},
    "gever_key": {"service_key": False, "language": True},
    "gever_password": {"url": False, "username": False, "password": False, "language": True},
    "liquidfeedback": {"url": False, "api_key": True},
    "leverice": {"webapi_url": False},
}
"""Whether each field of each auth method is optional. Accounts in Fibery depend on these names."""


@pytest.fixture(autouse=True)
def _one_sync_name(monkeypatch):
    """So that two answers of `config` can be compared."""
    monkeypatch.setattr("synchronizer.routes.syncing.new_name", lambda: "always-the-same")


def another(connector):
    return CONNECTORS[CONNECTORS.index(connector) - 1]


def test_the_list_of_calls_covers_every_route_that_takes_a_body():
    covered = {*calls(CONNECTORS[0], {}), PRE_PROCESS}
    assert covered == {path for method, path, _ in _APP_ROUTES if method != "GET"}


def test_the_root_offers_the_published_forms_and_hides_their_secrets(world):
    methods = {method["id"]: method["fields"] for method in world.get("/").json()["authentication"]}
    assert {id: {each["id"]: each["optional"] for each in methods[id]} for id in FORMS} == FORMS
    hidden = {each["id"] for id in FORMS for each in methods[id] if each["type"] == "password"}
    assert hidden == {"api_key", "service_key", "password", "webapi_url"}


def test_a_sources_own_app_lists_only_what_is_its_own(world, connector):
    root, own = world.get("/").json(), world.get(f"/{connector.id}").json()
    config = world.call(f"/{connector.id}{SYNCHRONIZER}/config", {}).json()

    assert own["responsibleFor"] == {"dataSynchronization": True, "automations": True}
    assert [each["id"] for each in own["authentication"]] == [each.id for each in connector.auth]
    assert [each["action"] for each in own["actions"]] == [each.id for each in connector.actions]
    assert own["actions"] == [each for each in root["actions"] if each["action"].startswith(connector.id)]
    assert [each["id"] for each in config["types"]] == [each.type.id for each in connector.streams]
    assert [each["id"] for each in config["filters"]] == [
        *(each.id for each in connector.filters),
        "sync_name",
    ]


def test_filters_are_secured_and_say_in_their_title_what_they_do(world, connector):
    offered = {each["id"]: each for each in world.fibery.config(world.account(connector.id))["filters"]}
    for entry in connector.filters:
        assert offered[entry.id]["secured"] is True
        assert offered[entry.id]["title"] == f"{entry.title}. {entry.description}"


def test_config_at_the_root_offers_all_sources_until_an_account_picks_one(world, connector):
    everything = world.fibery.config()
    picked = world.fibery.config(world.account(connector.id))
    assert len({each["name"] for each in everything["types"]}) == len(everything["types"])
    assert {each["id"].partition("_")[0] for each in everything["types"]} >= set(BY_ID)
    own = picked["types"] + picked["filters"][:-1]
    assert {each["id"].partition("_")[0] for each in own} == {connector.id}


def test_the_root_and_the_prefix_give_the_same_mirror(world, connector):
    mirrors = []
    for prefix in ("", f"/{connector.id}"):
        with Fibery(world.service.url + prefix, clock=world.clock) as fibery:
            account = fibery.connect(*world.form(connector.id))
            sync = fibery.create_sync(account)
            assert sync.run().row_count
            mirrors.append(sync.mirror)
            fibery.delete_account(account)
    assert mirrors[0] == mirrors[1]


def test_every_spelling_of_a_path_gives_the_same_answer_without_a_redirect(world, connector):
    own = f"/{connector.id}"
    assert world.get(own).json() == world.get(f"{own}/").json()
    for path, body in calls(connector, world.account(connector.id)).items():
        if path == EXECUTE:
            body["action"]["args"] = {}
        plain = world.call(path, body)
        assert plain.is_success or path in (EXECUTE, f"{SYNCHRONIZER}/resource"), plain.text
        for spelling in (f"{path}/", f"/{path}", own + path, f"{own}{path}/", f"{own}/{path}"):
            reply = world.call(spelling, body)
            assert (reply.status_code, reply.json()) == (plain.status_code, plain.json()), spelling


def test_each_app_has_its_own_svg_logo(world):
    logos = [world.get(f"{prefix}/logo") for prefix in ("", *(f"/{id}" for id in BY_ID))]
    assert {logo.headers["Content-Type"] for logo in logos} == {"image/svg+xml"}
    assert {ElementTree.fromstring(logo.content).tag for logo in logos} == {"{http://www.w3.org/2000/svg}svg"}
    assert len({logo.content for logo in logos}) == len(logos)


def test_unknown_keys_are_ignored_everywhere(world, connector):
    extra = {"workspace": {"id": 7}, "createdAt": None, "enable_sync_source": [True]}

    def padded(body):
        if not isinstance(body, dict):
            return body
        return {key: value if key == "params" else padded(value) for key, value in body.items()} | extra

    for path, body in calls(connector, world.account(connector.id)).items():
        if path == EXECUTE:
            body["action"]["args"] = {}
        plain, reply = world.call(path, body), world.call(path, padded(body))
        assert (reply.status_code, reply.json()) == (plain.status_code, plain.json()), path


def test_an_unknown_type_or_another_sources_is_a_400_on_every_route(world, connector):
    own_type = connector.streams[0].type.id
    routes = calls(connector, world.account(connector.id))
    for wrong in ("no_such_type", another(connector).streams[0].type.id):
        cases = [(path, body | {"types": [own_type, wrong]}) for path, body in routes.items()]
        cases.append((f"{SYNCHRONIZER}/data", routes[f"{SYNCHRONIZER}/data"] | {"requestedType": wrong}))
        for path, body in cases:
            if path.startswith(SYNCHRONIZER):
                message = refusal(world.call(path, body), 400)
                assert wrong in message
                assert own_type in message


def test_an_account_of_another_source_is_refused_before_any_request(world, connector):
    other = another(connector)
    before = len(world.sources[other.id].requests)
    for path, body in calls(other, world.account(other.id)).items():
        if path != DELETE_ACCOUNT:
            reply = world.call(f"/{connector.id}{path}", body)
            assert connector.auth[0].id in refusal(reply, 401 if path == "/validate" else 400)
    assert len(world.sources[other.id].requests) == before


def test_an_account_without_auth_is_known_by_its_fields_and_types(world):
    leverice = world.account("leverice", auth=None)
    assert world.fibery.config(leverice) == world.fibery.config(world.account("leverice"))

    ambiguous = {"account": world.account("liquidfeedback", auth=None)}
    assert "kallithea" in refusal(world.call(f"{SYNCHRONIZER}/config", ambiguous), 400)
    assert world.call(f"/liquidfeedback{SYNCHRONIZER}/config", ambiguous).is_success
    for route in ("schema", "filter/validate"):
        assert world.call(
            f"{SYNCHRONIZER}/{route}", ambiguous | {"types": ["liquidfeedback_unit"]}
        ).is_success


def test_validate_answers_401_to_an_incomplete_form_and_names_the_field(world, connector):
    for method in connector.auth:
        reply = world.call("/validate", {"id": method.id, "fields": {}})
        assert method.inputs[0].title in refusal(reply, 401)


def test_a_filter_that_cannot_work_is_a_400_that_names_it(world, connector):
    path = f"{SYNCHRONIZER}/filter/validate"
    body = calls(connector, world.account(connector.id))[path]
    for entry in connector.filters:
        assert entry.title in refusal(world.call(path, body | {"filter": {entry.id: {"a": 1}}}), 400)


def test_a_datalist_of_an_unknown_filter_names_those_that_have_one(world, connector):
    path = f"{SYNCHRONIZER}/datalist"
    if not (body := calls(connector, world.account(connector.id)).get(path)):
        pytest.skip("The source has no list filter.")
    assert body["field"] in refusal(world.call(path, body | {"field": "colour"}), 400)


@pytest.mark.parametrize(
    "body",
    [b"", b"[]", b"{", b"\xff\xfe", b'{"auth": "gone"}', b'{"auth": "leverice"}', b" " * 3_000_000],
    ids=lambda body: repr(body[:20]),
)
def test_deleting_an_account_answers_200_to_anything(world, body):
    for prefix in ("", "/leverice"):
        reply = world.call(prefix + DELETE_ACCOUNT, content=body)
        assert (reply.status_code, reply.json()) == (200, {})


@pytest.mark.parametrize("changes", [{}, {"webapi_url": ""}], ids=["as it was", "credentials gone"])
def test_deleting_an_account_erases_its_rows_and_no_others(world, changes):
    deleted, kept = (world.fibery.create_sync(world.account("leverice")) for _ in range(2))
    deleted.run()
    kept.run()
    world.fibery.delete_account(deleted.account | changes)
    assert set(deleted.run().modes.values()) == {"full"}
    assert set(kept.run().modes.values()) == {"delta"}


def test_an_unknown_path_or_method_is_answered_in_json(world):
    assert "path" in refusal(world.get("/gitlab"), 404)
    wrong_method = world.get("/leverice/validate")
    assert "method" in refusal(wrong_method, 405)
    assert wrong_method.headers["Allow"] == "POST"
