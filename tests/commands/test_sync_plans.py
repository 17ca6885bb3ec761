"""The types of a plain `sync`, and what its summary says about Fibery's plans."""

import json

import pytest

from commands.sync.first_release import DEFAULT_TYPES
from commands.sync.plans import compare
from connectors.registry import CONNECTORS
from sandbox.kallithea import KallitheaStandIn
from schema import DateInput

SINCE = DateInput("since", "Since", "", narrows=["commit"])


def test_a_plain_run_gives_the_types_of_the_first_release_and_compares_them(run_sync, serve_source, tmp_path):
    source = KallitheaStandIn()
    (tmp_path / "account").write_text(json.dumps(source.account(serve_source(source))[1]))
    out = run_sync("kallithea", "--account", tmp_path / "account").out
    assert out.count(" full ") == 12
    assert "kallithea_gist" in out
    assert "would be within Free's 5,000.\n  To cut kallithea_" in out
    assert out.endswith("Databases: these 12 are over Free's 10. Choose fewer with --type.\n")


def test_the_types_of_the_first_release_still_exist():
    offered = {stream.type.id for each in CONNECTORS for stream in each.streams}
    assert set().union(*DEFAULT_TYPES.values()) <= offered


@pytest.mark.parametrize(
    ("commits", "place"),
    [
        (5_000, "within Free's 5,000"),
        (5_001, "over Free's 5,000 and within Standard's 25,000"),
        (25_001, "over Standard's 25,000 and within Pro's 250,000 (each paid seat adds a tenth)"),
        (250_001, "over Pro's 250,000 (each paid seat adds a tenth)"),
    ],
)
def test_each_plan(commits, place):
    assert compare({"commit": commits}, [SINCE]) == [
        f"Synced entities a month: this run's {commits:,} would be {place}.",
        "  To cut commit, use --filter since.",
    ]


def test_it_names_the_types_that_must_shrink_to_fit_the_free_plan():
    assert compare({"tag": 4_000, "commit": 6_000, "user": 9_000}, [SINCE])[1:] == [
        "  No filter cuts user. Leave it out with --type.",
        "  To cut commit, use --filter since.",
    ]
    assert compare({"commit": 0}, [SINCE]) == []
