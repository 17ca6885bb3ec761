"""Sources that come from other packages. tests/test_installing.py installs a real one."""

import pytest

import app
from conformance import Declarations
from connectors.kit.plugins import FIBERY_IDS, SERVICE_IDS, BadPlugin
from connectors.registry import CONNECTORS, installed_connectors
from fibery_simulator import AppError, Fibery
from fibery_simulator.rules.forms import FIBERY_KEYS
from synchronizer.logs import log_to_stderr
from tests.console.visitor import Visitor
from tests.harness import RunningService, wait_until


@pytest.fixture
def start(tmp_path, webhook_service):
    """The service with whatever is installed."""
    return lambda: RunningService(tmp_path / "data", webhook_service.url, connectors=None)


def test_a_plug_in_is_served_at_the_root_and_its_own_path_and_in_the_console(install, library, start):
    install("acme-books", "", "Library")
    with start() as service, Visitor(service.url) as visitor:
        for path in ("", "/library"):
            with Fibery(service.url + path) as fibery:
                assert fibery.create_sync(fibery.connect(library.auth, library.fields)).run().row_count == 12
        visitor.sign_in()
        assert "Library" in visitor.read("/console")
        assert visitor.get("/library/logo").text != visitor.get("/logo").text
    assert "library" not in [each.id for each in CONNECTORS]


def test_a_plug_in_works_in_the_sync_command(install, library, run_sync):
    install("acme-books", "", "Library")
    assert "To cut library_book, use --filter library_on_loan." in run_sync("library").out
    assert len(run_sync("library", "--filter", "library_on_loan=yes", "--output", "-").lines) == 1 + 6


def test_a_sync_whose_plug_in_was_uninstalled_says_so(install, library, start, webhook_service):
    install("acme-books", "", "Library")
    service = start()
    with service, Fibery(service.url) as fibery, Visitor(service.url) as visitor:
        webhook_service.register(fibery)
        sync = fibery.create_sync(fibery.connect(library.auth, library.fields))
        sync.run()
        sync.enable_webhooks()
        service.connectors = CONNECTORS
        service.clock.advance(3600)
        service.restart()
        visitor.sign_in()
        wait_until(lambda: "source is not installed" in visitor.read("/console"), timeout=20)


def changed(**attributes):
    lines = "".join(f"\n    {name} = {value}" for name, value in attributes.items())
    return f"from connectors.registry import CONNECTORS\nfrom schema import *\nclass Source(Library):{lines}"


def with_account_field(field_id):
    return changed(auth=f"[AuthMethod('library', '', '', [TextInput('{field_id}', '', '')])]")


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("import left_out", "No module named 'left_out'"),
        ("def (", "SyntaxError"),
        ("raise RuntimeError('one\\ntwo')", "RuntimeError: one two"),
        ("raise SystemExit(0)", "SystemExit"),
        ("", "has no attribute 'Source'"),
        ("Source = Library()", "must name a subclass"),
        ("from connectors import Connector as Source", "abstract"),
        (changed(website=None), "`website` must be text"),
        (changed(streams=None), "TypeError"),
        (changed(auth=()), "needs an auth method"),
        (changed(streams="iter(Library.streams)"), "`streams` must be a list or tuple of Stream"),
        (changed(actions="[action('lend', '', '', Library.filters)(print)]"), "the inputs of `lend` must"),
        (changed(actions="[action('lend', None, '')(print)]"), "an action's `name` must be text"),
        (changed(id="'my/{books}'"), "snake case"),
        (changed(id="'gever'"), "source id `gever`, which the source"),
        (changed(id="'console'"), "source id `console`, which the service"),
        (changed(auth="CONNECTORS[0].auth"), "auth method id `kallithea`"),
        (changed(auth="[AuthMethod('oauth2', '', '', [])]"), "auth method id `oauth2`, which Fibery"),
        (with_account_field("owner"), "account field id `owner`, which Fibery"),
        (with_account_field("access_key"), "account field id `access_key`, which the service"),
        (changed(streams="CONNECTORS[0].streams"), "type id `kallithea_"),
        (changed(streams="Library.streams * 2"), "type id `library_book`"),
        (changed(filters="CONNECTORS[0].filters"), "filter id `kallithea_"),
        (changed(filters="[TextInput('sync_name', '', '')]"), "filter id `sync_name`"),
        (changed(actions="CONNECTORS[0].actions"), "action id `kallithea_"),
    ],
    ids=lambda text: text[-25:],
)
def test_a_bad_plug_in_stops_the_start_with_one_line(install, monkeypatch, tmp_path, code, words):
    install("acme-books", code)
    monkeypatch.setenv("CONNECTORS_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.setattr(app, "log_to_stderr", lambda: None)
    with pytest.raises(SystemExit) as stop:
        app.app  # noqa: B018
    (line,) = stop.value.code.splitlines()
    assert line.startswith("Error: The plug-in acme-books (acme_books:Source) ")
    assert words in line


def test_a_filter_with_no_description_is_listed_by_its_title(install, library, run_sync):
    install("acme-books", changed(filters="[TextInput('library_shelf', 'Shelf', None, optional=True)]"))
    assert "library_shelf: Shelf\n" in run_sync("library", "--list").out


def test_two_plug_ins_that_clash_are_both_named(install, run_sync):
    install("acme-books", "", "Library")
    install("other-books", "", "Library")
    with pytest.raises(BadPlugin, match=r"other-books .* `library`, which the package acme-books"):
        installed_connectors()
    result = run_sync("library")
    assert (result.code, result.err.count("\n")) == (2, 1)


def test_a_program_that_names_its_connectors_loads_no_plug_in(install, tmp_path):
    install("acme-books", "import left_out")
    with RunningService(tmp_path / "data", "http://nowhere.invalid", connectors=CONNECTORS[:1]) as service:
        assert service.inside.connectors == CONNECTORS[:1]


def test_no_plug_in_can_take_a_path_of_the_service(tmp_path):
    application = app.create_app(app.Settings(data_dir=tmp_path), [])
    application.state.service.database.close()
    assert {route.path.split("/")[1] for route in application.routes} - {""} <= SERVICE_IDS["source"]


def test_no_account_field_can_take_a_key_that_fibery_sends():
    assert FIBERY_IDS["account field"] == set(FIBERY_KEYS)


def test_the_conformance_suite_fails_a_source_that_would_stop_the_start(library):
    from fibery_library import Library

    with pytest.raises(AssertionError, match="source id `status`"):
        Declarations().test_the_service_would_start_with_it(type("Source", (Library,), {"id": "status"})())


BUGGY = """
import asyncio, logging, sys
from connectors import Stream

async def walk_with_a_bug(walk):
    token = walk.client.token
    {bug}
    yield

class Source(Library):
    streams = [Stream(Library.streams[0].type, walk_with_a_bug)]
"""
IN_A_THREAD = "await asyncio.get_running_loop().run_in_executor(None, logging.warning, 'sent %s', token)"


@pytest.mark.parametrize(
    ("bug", "status", "logged"),
    [
        ("{}[token]", 502, "KeyError: '[hidden]'"),
        ("sys.exit(token)", 500, "SystemExit: [hidden]"),
        ("raise asyncio.CancelledError(token)", 500, "CancelledError: [hidden]"),
        (f"{IN_A_THREAD}; 1 / 0", 502, "sent [hidden]"),
    ],
    ids=["error", "exit", "cancelled", "thread"],
)
def test_a_bug_in_a_walk_reaches_the_log_with_its_traceback_masked(
    install, library, start, capsys, bug, status, logged
):
    install("acme-books", BUGGY.format(bug=bug))
    log_to_stderr()
    with start() as service, Fibery(service.url, max_pages=2) as fibery, pytest.raises(AppError) as failure:
        fibery.create_sync(fibery.connect(library.auth, library.fields)).run()
    log = capsys.readouterr().err
    assert failure.value.status == status
    assert "in walk_with_a_bug" in log
    assert logged in log
    assert library.fields["token"] not in log + failure.value.message
