import json

import pytest
from starlette.responses import Response

from connectors.gever.account import KEY
from sandbox.gever import GeverStandIn
from tests.gever.helpers import names, refusal, row

SPELLINGS = {
    "byte-order mark and CRLF": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "one line": lambda text: text.replace("\n", " "),
    "real breaks in the key": lambda text: text.replace("\\n", "\n"),
    "spaces in the key": lambda text: text.replace("\\n", " "),
    "no breaks in the key": lambda text: text.replace("\\n", ""),
    "breaks escaped twice": lambda text: text.replace("\\n", "\\\\r\\\\n"),
    "wrapped by a mail program": lambda text: "\n".join(text[i : i + 41] for i in range(0, len(text), 41)),
    "curly quotes": lambda text: text.replace(' "', " “").replace('"', "”"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "dashes joined": lambda text: text.replace("-----", "—–"),
    "final comma": lambda text: text.replace("\n}", ",\n}"),
    "code fence": lambda text: f"```json\n{text}\n```",
    "quoted once more": json.dumps,
    "an object": json.loads,
}


@pytest.mark.parametrize("respell", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_of_a_key_file_gives_the_same_key(respell):
    text = GeverStandIn().logins.key_file("https://gever.example.org/fd")
    clean = KEY.inputs[0].read(respell(text))
    assert clean == KEY.inputs[0].read(text) == KEY.inputs[0].read(clean)
    assert json.loads(clean)["private_key"] == json.loads(text)["private_key"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:-40], "not the JSON"),
        (lambda text: text.replace("client_id", "client"), "no client_id"),
        (lambda text: text.replace("@@oauth2-token", "x"), "token_uri"),
        (lambda text: text.replace("http://", "ftp://"), "not a web address"),
        (lambda text: text.replace("MII", "M?I", 1), "damaged private_key"),
        (lambda text: text.replace("MII", "AAA", 1), "damaged private_key"),
        (lambda text: text.replace('"client_id": "', '"client_id": "0'), "No associated key found"),
        (lambda text: text.replace("fibery.sync", "anna.keller"), "subject"),
    ],
)
def test_a_wrong_key_is_refused_with_its_cause(fibery, gever, url, change, cause):
    key = change(gever.account(url)[1]["service_key"])
    error = refusal(fibery.connect, "gever_key", {"service_key": key})
    assert error.status == 401
    assert cause in error.message
    assert not any(secret in error.message for secret in gever.secrets())


@pytest.mark.parametrize("settings", [{"allowed_hosts": "gever.example.org"}])
def test_the_token_uri_passes_the_host_guard(fibery, gever, url):
    assert "CONNECTORS_ALLOWED_HOSTS" in refusal(fibery.connect, *gever.account(url)).message
    assert not gever.requests


@pytest.mark.parametrize("skew", [-300, 300])
def test_the_grant_holds_on_a_server_whose_clock_is_off(fibery, gever, url, skew):
    gever.api.skew = skew
    assert fibery.connect(*gever.account(url))["name"] == f"Sync Fibery at {url.removeprefix('http://')}/fd"


@pytest.mark.parametrize("end", ["expire_tokens", "purge_tokens"])
def test_a_token_is_reused_until_it_is_refused(fibery, gever, account, end):
    sync = fibery.create_sync(account)
    sync.run()
    assert len(gever.logins.issued) == 1
    getattr(gever.logins, end)()
    assert sync.run().row_count == 0
    assert len(gever.logins.issued) == 2


def test_a_token_from_outside_the_keys_ip_range_is_renewed_once(fibery, gever, url):
    gever.intercept = lambda label, body: gever.logins.purge_tokens()
    error = refusal(fibery.connect, *gever.account(url))
    assert (error.status, "IP range" in error.message) == (401, True)
    assert len(gever.logins.issued) == 2


@pytest.mark.parametrize("takes_basic", [True, False])
def test_a_password_signs_in_either_way(fibery, gever, url, takes_basic):
    gever.logins.takes_basic = takes_basic
    auth, fields = gever.password_account(url)
    sync = fibery.create_sync(fibery.connect(auth, fields | {"url": f" {fields['url']}/@config "}))
    sync.run()
    assert "Budget" in names(sync, "dossier")
    assert bool(gever.logins.issued) != takes_basic


@pytest.mark.parametrize("has_login_endpoint", [True, False])
def test_a_config_that_anyone_gets_proves_no_password(fibery, gever, url, has_login_endpoint):
    gever.logins.has_login_endpoint = has_login_endpoint
    auth, fields = gever.password_account(url)
    error = refusal(fibery.connect, auth, fields | {"password": "wrong"})
    assert (error.status, "user name and password" in error.message) == (401, True)


@pytest.mark.parametrize(("path", "remedy"), [("/fd/ordnungssystem", "site's own"), ("/other", "start page")])
def test_an_address_that_is_not_the_sites_is_refused(fibery, gever, url, path, remedy):
    auth, fields = gever.password_account(url)
    assert remedy in refusal(fibery.connect, auth, fields | {"url": url + path}).message


def test_a_login_page_in_front_is_named(fibery, gever, url):
    gever.intercept = lambda label, body: Response("<html>Sign in</html>")
    assert "HTML page" in refusal(fibery.connect, *gever.account(url)).message


@pytest.mark.parametrize(
    ("language", "title"), [("", "2.2. Strassen"), (" FR-CH", "2.2. Routes"), ("English", "2.2. Roads")]
)
def test_titles_follow_the_language(fibery, gever, url, route, language, title):
    auth, fields = gever.account(url)
    sync = fibery.create_sync(
        fibery.connect(auth, fields | {"language": language}), ["gever_repository_folder"]
    )
    sync.run()
    assert row(sync, "repository_folder", title)["reference"] == "FD 2.2"


@pytest.mark.parametrize(("application", "has_dossiers"), [("gever", True), ("teamraum", False)])
def test_dossiers_are_offered_to_an_account_that_cannot_see_the_repositorys_root(
    fibery, gever, account, application, has_dossiers
):
    gever.api.application_type = application
    gever.content.titled("Ordnungssystem").hidden = True
    assert ("gever_dossier" in {entry["id"] for entry in fibery.config(account)["types"]}) == has_dossiers


def test_config_leaves_out_what_the_site_or_account_lacks(fibery, gever, account):
    def offered():
        return {entry["id"].removeprefix("gever_") for entry in fibery.config(account)["types"]}

    everything = offered()
    gever.api.features |= {"meetings": False, "workspace": False, "contacts": "kub"}
    gever.webactions.allowed = False
    assert everything - offered() == {"proposal", "workspace", "todo", "contact", "webaction"}
