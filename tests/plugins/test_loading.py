"""Sources that come from other packages. tests/test_installing.py installs a real one."""

import logging

import pytest

import app
from connectors.kit.plugins import SERVICE_IDS, BadPlugin
from connectors.registry import CONNECTORS, installed_connectors
from fibery_simulator import AppError, Fibery
from tests.console.visitor import Visitor
from tests.harness import RunningService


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


def changed(**attributes):
    lines = "".join(f"\n    {name} = {value}" for name, value in attributes.items())
    return f"from connectors.registry import CONNECTORS\nfrom schema import *\nclass Source(Library):{lines}"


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
        (changed(id="'my/{books}'"), "snake case"),
        (changed(id="'gever'"), "source id `gever`, which the source"),
        (changed(id="'console'"), "source id `console`, which the service"),
        (changed(auth="CONNECTORS[0].auth"), "auth method id `kallithea`"),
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


BUGGY = """
from connectors import Stream

async def walk_with_a_bug(walk):
    yield {}[walk.client.token]

class Source(Library):
    streams = [Stream(Library.streams[0].type, walk_with_a_bug)]
"""


def test_a_bug_in_a_walk_reaches_the_log_with_its_traceback_masked(install, library, start, caplog):
    install("acme-books", BUGGY)
    caplog.set_level(logging.INFO, "fibery_connectors")
    logger = logging.getLogger("fibery_connectors")
    logger.addHandler(caplog.handler)  # An earlier test may have turned propagation off.
    try:
        with start() as service, Fibery(service.url) as fibery, pytest.raises(AppError) as failure:
            fibery.create_sync(fibery.connect(library.auth, library.fields)).run()
    finally:
        logger.removeHandler(caplog.handler)
    assert failure.value.status == 502
    assert "in walk_with_a_bug" in caplog.text
    assert "KeyError: '[hidden]'" in caplog.text
    assert library.fields["token"] not in caplog.text + failure.value.message
