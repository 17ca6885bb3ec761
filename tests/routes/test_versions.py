"""Fibery caches `GET /` by its version, so the version must follow the reply and nothing else."""

import tomllib
from dataclasses import replace

import httpx
import pytest

from connectors.registry import CONNECTORS
from tests.harness import RunningService
from tests.process import ROOT
from tests.routes.notes import Notes


@pytest.fixture
def version(tmp_path):
    def of(connectors, app="/", **settings):
        with RunningService(tmp_path, "http://nowhere.invalid", None, connectors, **settings) as service:
            return httpx.get(service.url + app, trust_env=False).json()["version"]

    return of


def test_the_version_changes_with_the_sources_their_forms_and_the_access_key(version):
    class Reworded(Notes):
        auth = (replace(Notes.auth[0], description="Other words."),)

    versions = [
        version(CONNECTORS),
        version(CONNECTORS, access_key="the-access-key-of-the-tests"),
        version([*CONNECTORS, Notes()]),
        version([*CONNECTORS, Reworded()]),
    ]
    assert len({*versions, "1.0.0", "1.0.0.1"}) == 6


def test_a_sources_own_version_ignores_restarts_and_other_sources(version):
    assert version([Notes()], "/notes") == version([*CONNECTORS, Notes()], "/notes")


def test_the_version_begins_with_the_packages(version):
    release = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert version([Notes()]).rpartition(".")[0] == release
