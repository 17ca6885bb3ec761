"""Whoever knows one source can find their way in all, and every public name explains itself."""

import ast
import inspect
from pathlib import Path

import pytest

import connectors
import schema

ROOT = Path(__file__).parent.parent
ROOMS = {"connector", "account", "client", "filters", "types", "walks", "actions"}
SOURCES = [
    path.parent
    for pattern in ("connectors/*/__init__.py", "docs/examples/*/*/__init__.py")
    for path in sorted(ROOT.glob(pattern))
    if path.parent.name not in ("kit", "tests")
]


@pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.name)
def test_every_source_has_the_same_rooms(source):
    modules = {path.stem for path in source.glob("*.py")} - {"__init__"}
    packages = {path.parent.name for path in source.glob("*/__init__.py")}
    # A source may also have a hook, for its administrator to install.
    assert (modules | packages) - {"hook"} == ROOMS


@pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.name)
def test_the_package_of_a_source_only_exports(source):
    for statement in ast.parse((source / "__init__.py").read_text()).body:
        assert ast.unparse(statement).startswith(("'", '"', "from ", "__all__ ="))


def test_the_kit_stands_apart_from_the_sources():
    assert {path.stem for path in (ROOT / "connectors").glob("*.py")} == {"__init__", "registry"}


@pytest.mark.parametrize("module", [connectors, schema], ids=lambda module: module.__name__)
def test_every_exported_class_and_function_says_what_it_is_for(module):
    exported = {name: getattr(module, name) for name in module.__all__}
    # A dataclass with no docstring is given its signature as one.
    silent = [
        name
        for name, value in exported.items()
        if (inspect.isclass(value) or inspect.isfunction(value))
        and (value.__doc__ or f"{name}(").startswith(f"{name}(")
    ]
    assert silent == []
