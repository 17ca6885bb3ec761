import json
import os
from dataclasses import dataclass
from unittest import mock

import pytest

from cli import main
from connectors.registry import CONNECTORS
from sandbox.leverice import LevericeStandIn


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def lines(self):
        assert (self.code, self.err) == (0, "")
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture(autouse=True)
def _no_real_accounts(monkeypatch):
    for name in list(os.environ):
        if name.partition("_")[0].lower() in (each.id for each in CONNECTORS):
            monkeypatch.delenv(name)


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state"


@pytest.fixture
def run_sync(capfd, state):
    """Run `fibery-connectors sync` in this process, with `env` added to the environment."""

    def run(*words, **env):
        with mock.patch.dict(os.environ, env), pytest.raises(SystemExit) as end:
            main(["sync", "--state-dir", str(state), *map(str, words)])
        return Result(end.value.code, *capfd.readouterr())

    return run


@pytest.fixture
def leverice(serve_source, monkeypatch):
    """A stand-in whose account is in the environment."""
    source = LevericeStandIn()
    monkeypatch.setenv("LEVERICE_WEBAPI_URL", source.account(serve_source(source))[1]["webapi_url"])
    return source
