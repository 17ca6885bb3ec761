"""The console and the demo in Chromium. Set CONSOLE_SCREENSHOTS to a folder to get pictures of each page."""

import os
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright
from starlette.responses import HTMLResponse

from connectors.registry import CONNECTORS
from sandbox.serving import serve
from synchronizer.status.alerts import LOOK_SECONDS
from tests.commands.running import Demo, demo_process
from tests.console.visitor import MARKUP
from tests.harness import ADMIN_TOKEN, wait_until
from tests.ledger.rig import HOUR
from tests.servers import missing
from tests.status.watching import WatchedRig

pytestmark = [pytest.mark.real, pytest.mark.xdist_group("browser")]

_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
_PATIENCE = 60_000
_SCREENS = {
    "desktop": ({"width": 1200, "height": 800}, "light"),
    "phone": ({"width": 340, "height": 700}, "dark"),
}


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not program:
        missing("There is no Chromium on PATH, so the console was not tested in a browser.")
    expect.set_options(timeout=_PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_FLAGS)


@pytest.fixture
def page(browser):
    """Fails the test on a script error, a broken policy, a dialog, or a request that leaves loopback."""
    faults = []
    with browser.new_context(permissions=["clipboard-read", "clipboard-write"]) as context:
        context.set_default_timeout(_PATIENCE)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda sent: sent.url.startswith("http://127.0.0.1:") or faults.append(sent.url))
        yield page
    assert not faults


@pytest.fixture(scope="module")
def demo(browser, tmp_path_factory):
    with demo_process(tmp_path_factory.mktemp("demo")) as process:
        yield Demo(process)


def sign_in(page, service):
    page.goto(f"{service.url}/console")
    page.get_by_label("Admin token").fill(ADMIN_TOKEN)
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Syncs")).to_be_visible()


def look(page, name):
    page.wait_for_load_state()
    backgrounds = set()
    for screen, (size, scheme) in _SCREENS.items():
        page.set_viewport_size(size)
        page.emulate_media(color_scheme=scheme)
        assert page.evaluate("() => document.documentElement.scrollWidth") <= size["width"], (name, screen)
        backgrounds.add(page.evaluate("() => getComputedStyle(document.body).backgroundColor"))
        if folder := os.environ.get("CONSOLE_SCREENSHOTS"):
            page.screenshot(path=Path(folder) / f"{name}-{screen}.png", full_page=True)
    assert len(backgrounds) == 2


def test_an_operator_signs_in_checks_erases_and_signs_out(page, service, sync, source):
    sync.account["name"] = MARKUP + "W" * 150
    sync.reconfigure(filter={"sync_name": MARKUP + "N" * 150})
    sync.run()
    sync.enable_webhooks()
    sign_in(page, service)
    expect(page.get_by_role("article")).to_contain_text(MARKUP)
    page.get_by_label("Copy the address of Leverice").click()
    expect(page.get_by_text("Copied")).to_be_visible()
    assert page.evaluate("() => navigator.clipboard.readText()") == f"{service.url}/leverice"
    look(page, "long-name")

    source.revoke()
    page.get_by_role("button", name="Check now").click()
    expect(page.get_by_text("The check failed")).to_be_visible()
    look(page, "failing")

    page.get_by_role("link", name="Erase").click()
    look(page, "erase")
    page.get_by_role("button", name="Erase").click()
    expect(page.get_by_text("No syncs yet")).to_be_visible()
    look(page, "empty")

    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Admin token")).to_be_visible()
    look(page, "sign-in")


def test_a_syncs_whole_life_shows_in_status_in_the_browser_and_in_alerts(page, tmp_path):
    with WatchedRig("sqlite", tmp_path, watching=True) as rig:

        def found(state, *, alert=None):
            assert (rig.status["name"], rig.status["state"]) == ("Reading list", state)
            if alert:
                rig.clock.advance(LOOK_SECONDS)
                told.append(alert)
                wait_until(lambda: len(rig.chat.texts) >= len(told))
            assert [words in text for words, text in zip(told, rig.chat.texts, strict=True)] == [True] * len(
                told
            )
            page.goto(f"{rig.url}/console")
            expect(page.get_by_role("article").locator(".pill")).to_have_text(state.capitalize())
            page.get_by_role("link", name="Reading list").click()
            expect(page.locator(".identity .pill")).to_have_text(state.capitalize())

        told, notes = [], rig.crowd()
        sign_in(page, rig)
        rig.run(sync := rig.named("Reading list"))
        found("healthy")

        sync.reconfigure(filter={"shelf_folders": ["a", "b"]})
        rig.run(sync)
        found("healthy")
        expect(page.get_by_text("were edited")).to_be_visible()

        rig.shelf.revoked = True
        rig.fail(sync)
        found("failing")
        rig.fail(sync)
        found("failing", alert="failed twice")

        rig.shelf.revoked = False
        rig.run(sync)
        found("healthy", alert="recovered")

        rig.lose(notes)
        rig.clock.advance(HOUR)
        sync.run()
        found("holding", alert="holding the removal of 30 rows")
        look(page, "holding")
        page.get_by_role("button", name="Hold another day").click()
        expect(page.get_by_text("1 day from now")).to_be_visible()
        page.get_by_role("button", name="Remove now").click()
        expect(page.get_by_text("is due")).to_be_visible()
        page.get_by_role("button", name="Send everything again").click()
        expect(page.get_by_text("will be a full one")).to_be_visible()
        assert set(rig.run(sync).modes.values()) == {"full"}
        found("healthy", alert="recovered")

        rig.clock.advance(4 * HOUR)
        found("stale", alert="is stale")
        look(page, "stale")
        page.goto("about:blank")


def test_a_page_says_when_it_has_stopped_updating(page, service, sync):
    sign_in(page, service)
    page.get_by_role("link", name="Details").click()
    page.get_by_role("link", name="Erase").focus()
    service.stop()
    expect(page.get_by_text("stopped updating")).to_be_visible()
    service.start()
    expect(page.get_by_text("stopped updating")).to_be_hidden()
    expect(page.get_by_role("link", name="Erase")).to_be_focused()


def test_another_site_cannot_erase_a_sync(page, service, sync, operator):
    """Another port of the same host, to which the browser does lend the cookie."""
    (path,) = operator.sync_paths()
    sign_in(page, service)
    with serve(HTMLResponse(f'<form method="post" action="{service.url}{path}/erase"><button>Go')) as url:
        page.goto(url)
        page.get_by_role("button").click()
        expect(page.get_by_text("Nothing was done")).to_be_visible()
    assert operator.sync_paths() == [path]


def test_the_demo_shows_every_source_and_links_its_rows(page, demo):
    page.goto(demo.entrance)
    assert page.url == f"{demo.url}/console"
    expect(page.get_by_text("Healthy")).to_have_count(len(CONNECTORS))
    assert page.evaluate("() => [...document.images].every(image => image.naturalWidth > 0)")
    look(page, "overview")
    for button in ("Show a hold", "Show a stale sync"):
        page.get_by_role("button", name=button).click()
    expect(page.get_by_text("2 need attention")).to_be_visible()
    look(page, "troubles")
    for button in ("Bring the rows back", "Run it again"):
        page.get_by_role("button", name=button).click()

    page.get_by_role("link", name="Change a source").click()
    page.get_by_label("Types").get_by_role("link", name=re.compile(r"^Pull Request \d")).click()
    look(page, "mirror")
    request, repository = page.locator("#rows tbody tr").first.get_by_role("link").all_inner_texts()[:2]
    page.locator("#rows").get_by_role("link", name=repository, exact=True).first.click()
    expect(page.get_by_role("heading", level=1)).to_have_text(repository)
    expect(page.get_by_role("link", name=request).first).to_be_visible()
    look(page, "entity")


@pytest.mark.parametrize("connector", CONNECTORS, ids=lambda connector: connector.id)
def test_a_change_is_seen_arriving_as_text(page, demo, connector):
    page.request.get(demo.entrance, max_redirects=0)  # It signs the browser in, with no page to draw.
    page.goto(f"{demo.url}/console/mirror/{connector.id}")
    page.get_by_label("Text for the edit").fill(MARKUP)
    page.get_by_role("button", name="Edit").click()
    expect(page.locator("#arrivals a").first).to_be_visible()

    def arrived():
        links = page.locator("#arrivals a").evaluate_all("links => links.map(link => link.href)")
        return any("onerror=alert(1)" in page.request.get(link).text() for link in links)

    wait_until(arrived)
    expect(page.locator("img[src=x]")).to_have_count(0)
