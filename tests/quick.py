"""A pytest plug-in that keeps `scripts/test --quick` within its time.

It marks the tests that slow.txt names as `slow`. `scripts/test --list-slow` measures the tests and writes
that file anew. A test that it does not name, such as a new one, counts as quick.
"""

import os
import time
from collections import defaultdict
from pathlib import Path
from statistics import mean

import pytest

LIST = Path(__file__).with_name("slow.txt")
CPU_SECONDS = 110
"""For all quick tests together. With starting and collecting, that is under 90 s on two cores."""


def pytest_addoption(parser):
    parser.addoption("--list-slow", action="store_true", help="measure the tests, and write tests/slow.txt")


def pytest_configure(config):
    if config.getoption("--list-slow"):
        config.pluginmanager.register(_Stopwatch())


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    listed = set() if config.getoption("--list-slow") else set(LIST.read_text().splitlines())
    for item in items:
        if _function(item) in listed:
            item.add_marker(pytest.mark.slow)


def too_slow(costs, budget):
    """The functions to leave out, dearest case first, so that the rest fit. Each file keeps its cheapest.

    `costs` holds the seconds of each case of each function.
    """
    dearest_first = sorted(costs, key=lambda function: mean(costs[function]), reverse=True)
    kept = set({function.partition("::")[0]: function for function in dearest_first}.values())
    total, left_out = sum(map(sum, costs.values())), []
    for function in dearest_first:
        if total > budget and function not in kept:
            total -= sum(costs[function])
            left_out.append(function)
    return sorted(left_out)


class _Stopwatch:
    """Counts CPU time, which a busy machine changes less than it does the time on the clock."""

    def __init__(self):
        self._costs = defaultdict(list)

    def pytest_runtest_logstart(self):
        self._start = _cpu()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self, item):
        report = yield
        # The report takes it from a worker to the main process.
        report.cost = _function(item), _cpu() - self._start
        return report

    def pytest_runtest_logreport(self, report):
        if report.when == "teardown":
            function, seconds = report.cost
            self._costs[function].append(seconds)

    def pytest_sessionfinish(self, session, exitstatus):
        finished = exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED)
        if finished and not hasattr(session.config, "workerinput"):
            lines = ["# Written by `scripts/test --list-slow`.", *too_slow(self._costs, CPU_SECONDS)]
            LIST.write_text("\n".join(lines) + "\n")


def _function(item):
    """Its id, less the parameters and xdist's group."""
    return item.nodeid.partition("[")[0].partition("@")[0]


def _cpu():
    times = os.times()
    return time.process_time() + times.children_user + times.children_system
