"""Helpers for the tests of the checker."""

import json
import threading

from fibery_simulator.checker import Options, check_app
from tests.fibery.apps import TOKEN

EVENT = {"branch": "main", "data": {"author": [{"id": "|1|", "__syncAction": "REMOVE"}]}}


def inspect(app, **options):
    defaults = {"account": {"token": TOKEN}, "event": ({}, json.dumps(EVENT).encode()), "retry_delay": 0}
    return check_app(app.url, Options(**defaults | options))


def rules(verdict):
    return {(finding.severity, finding.rule) for finding in verdict.errors + verdict.advice}


def skipped(verdict):
    return [step.name for step in verdict.steps if step.result == "skipped"]


def later_pages(app, change):
    app.bend("data", lambda answer, body: change(answer, body) if body["lastSynchronizedAt"] else answer)


def after_the_first_sync(app, change):
    """Change the source once, when the first sync of an account has been served."""
    straight, once = app.routes["data"], threading.Lock()

    def data(body):
        if body["requestedType"] == "book" and body["lastSynchronizedAt"] and once.acquire(blocking=False):
            change()
        return straight(body)

    app.routes["data"] = data
