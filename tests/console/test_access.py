import re
from urllib.parse import urljoin

import pytest

from synchronizer.console.access import SESSION_SECONDS
from tests.console.visitor import BEARER, Visitor, text_of
from tests.harness import ADMIN_TOKEN


@pytest.fixture
def routes(service, sync, operator):
    """Every route of the console that is not public, for a sync that exists."""
    (path,) = operator.sync_paths()
    own = [("GET", ""), ("POST", "/check"), ("GET", "/erase"), ("POST", "/erase")]
    return [("GET", "/console"), ("POST", "/console/sign-out"), *((verb, path + end) for verb, end in own)]


def test_without_an_admin_token_the_console_is_closed(service, routes, operator):
    service.restart(admin_token=None)
    for method, path in [*routes, ("POST", "/console/sign-in"), ("GET", "/console/static/console.css")]:
        answer = operator.request(method, path, headers={"Authorization": "Bearer"})
        assert answer.status_code == 404
        assert "CONNECTORS_ADMIN_TOKEN" in answer.json()["message"]


def test_a_stranger_gets_the_sign_in_form_and_nothing_else(routes, stranger, operator):
    for headers in ({}, {"Authorization": "Bearer wrong"}):
        for method, path in routes:
            answer = stranger.request(method, path, headers=headers)
            assert answer.status_code == 401
            assert "Admin token" in answer.text
            assert "Leverice" not in answer.text
    assert "Admin token" in stranger.get("/console", params={"token": ADMIN_TOKEN}).text
    assert operator.sync_paths()


def test_signing_in_and_out(stranger):
    for wrong in ("", "wrong", "pässword", ADMIN_TOKEN[:-1]):
        answer = stranger.sign_in(wrong)
        assert answer.status_code == 403
        assert "not the admin token" in answer.text
        assert not stranger.cookies

    answer = stranger.sign_in(f" {ADMIN_TOKEN}\n")
    cookie = answer.history[0].headers["Set-Cookie"]
    assert "Register in Fibery" in answer.text
    assert "HttpOnly" in cookie
    assert "SameSite=lax" in cookie
    assert ADMIN_TOKEN not in cookie + answer.text

    assert stranger.submit("/console/sign-out").status_code == 401
    over_https = stranger.post(
        "/console/sign-in", data={"token": ADMIN_TOKEN}, headers={"Origin": "https://x.test"}
    )
    assert "Secure" in over_https.history[0].headers["Set-Cookie"]


def test_a_session_ends_with_its_time_or_the_token(service, operator, stranger, clock):
    ((name, value),) = operator.cookies.items()
    expiry, _, rest = value.partition(".")
    for forged in (f"{int(expiry) + 1}.{rest}", "", "..", "x.y.z"):
        assert stranger.get("/console", headers={"Cookie": f"{name}={forged}"}).status_code == 401

    service.restart()
    assert operator.get("/console").status_code == 200
    clock.advance(SESSION_SECONDS + 1)
    assert operator.get("/console").status_code == 401

    operator.sign_in().raise_for_status()
    service.restart(admin_token="another-admin-token")
    assert operator.get("/console").status_code == 401


def test_a_form_from_elsewhere_does_nothing(service, routes, operator):
    with Visitor(service.url) as colleague:
        colleague.sign_in()
        foreign_token = colleague.form_token()
    own_token = operator.form_token()
    for path in (path for method, path in routes if method == "POST"):
        for token, site in [
            ("", None),
            (foreign_token, None),
            (own_token, "cross-site"),
            (own_token, "same-site"),
        ]:
            headers = {"Sec-Fetch-Site": site} if site else {}
            answer = operator.post(path, data={"form_token": token}, headers=headers)
            assert answer.status_code == 403
            assert "Nothing was done" in text_of(answer)
    assert operator.sync_paths()


def test_a_script_needs_only_the_header_but_a_browser_needs_the_form(service, sync):
    with Visitor(service.url, auth=("anyone", ADMIN_TOKEN)) as browser:
        (path,) = browser.sync_paths()
        assert browser.post(f"{path}/erase", headers={"Origin": "http://elsewhere.test"}).status_code == 403
    with Visitor(service.url, headers=BEARER) as script:
        assert script.sync_paths() == [path]
        assert script.post(f"{path}/erase").status_code == 200
        assert not script.sync_paths()


def test_pages_load_nothing_from_elsewhere_and_work_under_a_path_prefix(routes, operator):
    for path in ["/console/", "/console/syncs/unknown", *(path for verb, path in routes if verb == "GET")]:
        page = operator.get(path)
        policy = page.headers["Content-Security-Policy"]
        assert set(re.findall(r" ([^ ;]+)(?=;|$)", policy)) == {"'self'", "'none'"}
        assert "default-src 'none'" in policy
        assert "frame-ancestors 'none'" in policy
        assert page.headers["Cache-Control"] == "no-store"
        for target in set(re.findall(r'(?:href|src)="([^"]*)"', page.text)):
            behind_proxy = urljoin(f"http://proxy.test/prefix{path}", target)
            assert behind_proxy.startswith("http://proxy.test/prefix/")
            assert operator.get(behind_proxy.removeprefix("http://proxy.test/prefix")).status_code == 200
    assert operator.get("/console/static/..%2Faccess.py").status_code == 404
    assert operator.get("/console/static/other.css").status_code == 404
