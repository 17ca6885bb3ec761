"""Input as people give it. Each spelling must be the same sync as the clean form: its next run is a delta."""

import json
from contextvars import copy_context

import pytest

from fibery_simulator import AppError
from schema import DateInput, FlagInput, ListInput
from tests.routes.world import METHODS, SYNCHRONIZER, form_of, refusal

pytestmark = pytest.mark.xdist_group("spellings")

BY_HTTP = [auth for auth in METHODS if not auth.endswith("database")]
API_PATHS = {
    "kallithea": ["/_admin/api", "/_admin/my_account/api_keys"],
    "gever_password": ["/@search", "/++api++", "/login"],
    "liquidfeedback": ["/info"],
}


def pasted(text):
    return [f"  {text}\t", f"{text}\n", f"{text}\r\n", f"\ufeff{text}", f"{text}\u00a0", f"\u200b{text}"]


def spellings(auth, field, clean):
    if field in ("url", "webapi_url"):
        yield from [*pasted(clean), f"{clean}/", clean.replace("http", "HTTP", 1)]
        yield from (f"{clean}{path}{slash}" for path in API_PATHS.get(auth, ()) for slash in ("", "/"))
    if field in ("api_key", "token", "webapi_url"):
        yield from [*pasted(clean), f"{clean[:-9]}\r\n{clean[-9:]}"]
    if field == "service_key":
        key = json.loads(clean)
        yield from [*pasted(clean), key, json.dumps(key, sort_keys=True), clean.replace("\n", "\r\n")]
        yield from [clean.replace("\\n", "\n"), clean.replace('"', "“"), json.dumps(clean)]
    if field == "password":
        yield from [f"{clean}\n", f"{clean}\r\n", f"\ufeff{clean}"]
    if field == "username":
        yield from pasted(clean)
    if field == "timezone":
        yield from [*pasted(clean), clean.lower()]
    if field == "language":
        yield from [" DE ", "de-CH", "Deutsch"]


def assert_same_sync(world, sync, **changes):
    """Asks for the next run's first page, and leaves the sync as it is."""
    body = sync.data_request() | {"requestedType": sync.types[0]} | changes
    page = world.call(f"{SYNCHRONIZER}/data", body).json()
    assert (page.get("synchronizationType"), page.get("items")) == ("delta", []), (
        changes,
        page.get("message"),
    )


def synced(world, connector, account, filter=None):
    sync = world.fibery.create_sync(account, [connector.streams[0].type.id], filter, apply_defaults=False)
    sync.run()
    world.clock.advance(3600)
    return sync


@pytest.mark.parametrize("auth", BY_HTTP)
def test_every_spelling_of_an_account_is_the_same_account(world, auth):
    connector, method = METHODS[auth]
    _, fields = form_of(world.sources[connector.id], auth, world.urls[connector.id])
    fields |= {"language": "de"} if connector.id == "gever" else {}
    account = world.fibery.connect(auth, fields)
    sync = synced(world, connector, account)
    for entry in method.inputs:
        variants = list(spellings(auth, entry.id, fields[entry.id]))
        assert variants, f"say how people spell {entry.id}"
        for variant in variants:
            assert world.fibery.connect(auth, fields | {entry.id: variant})["name"] == account["name"]
            assert_same_sync(world, sync, account=account | {entry.id: variant})


@pytest.mark.parametrize("auth", [auth for auth in BY_HTTP if auth != "gever_key"])
def test_an_address_without_a_scheme_means_https_and_its_host_has_no_case(world, auth):
    connector, _ = METHODS[auth]

    def scope(url):
        _, fields = form_of(world.sources[connector.id], auth, url)
        return copy_context().run(world.service.inside.sessions.open, auth, fields).credentials_key

    clean = scope("https://source.invalid")
    for url in ("source.invalid", "HTTPS://Source.INVALID", "https://source.invalid:443", "//source.invalid"):
        assert scope(url) == clean


def test_a_missing_scheme_on_a_plain_http_source_is_named_as_a_cause(world):
    auth, fields = world.form("kallithea")
    with pytest.raises(AppError, match="http or https"):
        world.fibery.connect(auth, fields | {"url": fields["url"].removeprefix("http://")})


def test_every_spelling_of_unset_is_no_filter(world, connector):
    sync = synced(world, connector, world.account(connector.id))
    assert_same_sync(world, sync, filter=None)
    for blank in (None, "", " ", []):
        assert_same_sync(world, sync, filter={entry.id: blank for entry in connector.filters})
    flags = [entry.id for entry in connector.filters if isinstance(entry, FlagInput)]
    for off in (False, "false", "No", 0, "0"):
        assert_same_sync(world, sync, filter=dict.fromkeys(flags, off))


def test_every_spelling_of_a_filter_is_the_same_filter(world, connector):
    account = world.account(connector.id)
    for entry in connector.filters:
        if isinstance(entry, FlagInput):
            clean, variants = True, ["true", " TRUE ", "yes", "1", 1]
        elif isinstance(entry, DateInput):
            clean = "2026-03-04"
            variants = [f" {clean} ", f"{clean}T00:00:00.000Z", f"{clean} 10:30", "04.03.2026", "4.3.2026"]
        else:
            assert isinstance(entry, ListInput), f"say how people spell {entry.id}"
            clean = [option["value"] for option in world.fibery.datalist(account, entry.id)[:2]]
            numbers = [int(value) if value.isdecimal() and value[0] != "0" else value for value in clean]
            variants = [clean[::-1], clean * 2, ", ".join(clean), "\r\n".join(clean), numbers]
        sync = synced(world, connector, world.fibery.duplicate(account), {entry.id: clean})
        for variant in variants:
            assert_same_sync(world, sync, filter={entry.id: variant})


def test_an_ambiguous_date_is_refused_with_the_forms_that_work(world):
    body = {"account": world.account("kallithea"), "filter": {"kallithea_commits_since": "01/02/2026"}}
    assert "2026-01-02 or 2026-02-01" in refusal(world.call(f"{SYNCHRONIZER}/filter/validate", body), 400)


def test_the_order_of_types_and_the_form_of_the_time_do_not_matter(world):
    sync = world.fibery.create_sync(world.account("leverice"))
    sync.run()
    assert_same_sync(world, sync, types=sync.types[::-1] * 2)
    utc = sync.last_synchronized_at
    for moment in (utc.removesuffix("Z"), utc.replace("Z", "+00:00"), f" {utc.replace('T', ' ')} "):
        assert_same_sync(world, sync, lastSynchronizedAt=moment)


def test_a_different_account_is_not_taken_for_the_same(world):
    sync = synced(world, METHODS["kallithea"][0], world.account("kallithea"))
    with pytest.raises(AssertionError):
        assert_same_sync(world, sync, account=sync.account | {"timezone": "Asia/Tokyo"})
