"""This service passes its own checker, with no errors and no advice."""

import pytest

from connectors.registry import CONNECTORS
from fibery_simulator.checker import Options, check_app
from schema import Link
from tests.sources import STAND_INS


def check(url, **options):
    verdict = check_app(url, Options(retry_delay=0.05, **options))
    assert not verdict.errors + verdict.advice, verdict.summary()
    return {step.name for step in verdict.steps if step.result == "ok"}


@pytest.mark.parametrize("settings", [{}, {"access_key": "the-access-key-of-the-tests"}])
def test_every_app_with_only_its_url(service):
    for path in ["", *STAND_INS]:
        assert {"Logo", "Sync routes", "Strange webhook event"} <= check(f"{service.url}/{path}")


@pytest.mark.parametrize("source", STAND_INS)
def test_every_source_with_an_account(service, serve_source, source):
    stand_in = STAND_INS[source]()
    auth, fields = stand_in.account(serve_source(stand_in))
    passed = check(f"{service.url}/{source}", auth=auth, account=fields)
    (connector,) = (each for each in CONNECTORS if each.id == source)
    linked = any(isinstance(field, Link) for each in connector.streams for field in each.type.fields)
    assert "Later sync against a full one" in passed
    assert ("Relations" in passed) == linked
