import sys

import pytest

from tests.commands.conftest import run_sync, state  # noqa: F401
from tests.process import ROOT

EXAMPLE = ROOT / "docs/examples/library"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Leave what pip leaves: a module, and metadata with the entry point. The example can be imported."""
    monkeypatch.syspath_prepend(EXAMPLE)
    modules = []

    def install(package, code, name="Source"):
        module, site = package.replace("-", "_"), tmp_path / package
        (metadata := site / f"{module}-1.0.dist-info").mkdir(parents=True)
        (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (metadata / "entry_points.txt").write_text(
            f"[fibery_connectors.sources]\n{module} = {module}:{name}\n"
        )
        (site / f"{module}.py").write_text(f"from fibery_library import Library\n{code}")
        monkeypatch.syspath_prepend(site)
        modules.append(module)

    yield install
    for module in modules:
        sys.modules.pop(module, None)


@pytest.fixture
def library(monkeypatch, serve_source):
    """The example's stand-in, with its account in the environment."""
    monkeypatch.syspath_prepend(EXAMPLE / "tests")
    from library_stand_in import LibraryStandIn

    source = LibraryStandIn()
    source.auth, source.fields = source.account(serve_source(source))
    for name, value in source.fields.items():
        monkeypatch.setenv(f"LIBRARY_{name.upper()}", value)
    return source
