"""Alerts by post, and Prometheus's rules for the same troubles."""

import asyncio
import shutil
import subprocess

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from app import Settings, create_app
from synchronizer.status.alerts import MAX_AGE, MAX_BACK_OFF, as_text
from tests.ledger.rig import DATABASES, DAY, MINUTE
from tests.ledger.shelf import KEY
from tests.operating.proxy import Proxy
from tests.process import ROOT
from tests.servers import missing
from tests.status.watching import CHAT_KEY


@pytest.fixture
def sync(rig):
    rig.run(sync := rig.named())
    return sync


def test_a_sync_is_reported_after_its_second_failure_once_and_when_it_recovers(rig, sync):
    rig.shelf.revoked = True
    rig.fail(sync)
    rig.shelf.revoked = False
    rig.run(sync)
    rig.shelf.revoked = True
    rig.fail(sync)
    assert rig.alerts() == []
    rig.fail(sync)
    about = "The Shelf sync `Notes` (account `The shelf`)"
    assert rig.alerts() == [f"{about} has failed twice running. See {rig.url}{rig.path}"]
    rig.fail(sync)
    rig.restart()
    assert rig.alerts() == []
    rig.shelf.revoked = False
    rig.run(sync)
    assert rig.alerts() == [f"{about} has recovered. See {rig.url}{rig.path}"]
    assert rig.alerts() == []


def test_a_stale_sync_whose_next_run_fails_has_not_recovered(rig, sync):
    rig.clock.advance(3 * DAY)
    assert "has not run it for 3 days" in rig.alerts()[0]
    rig.shelf.revoked = True
    rig.fail(sync)
    assert rig.alerts() == []


def test_webhooks_that_are_refused_are_reported_without_a_run(rig, sync):
    sync.enable_webhooks()
    rig.shelf.revoked = True
    rig.check()
    assert "failed twice" in rig.alerts()[0]


@pytest.mark.parametrize("database", DATABASES)
def test_failed_posts_are_retried_in_order_after_a_restart_too(rig, sync, caplog):
    rig.chat.down = True
    rig.clock.advance(3 * DAY)
    rig.alerts()
    rig.run(sync, after=0)
    assert (rig.alerts(), rig.chat.refused) == ([], 1)
    assert "check CONNECTORS_ALERT_URL" in rig.operator.read()
    assert CHAT_KEY not in caplog.text + rig.operator.read()
    rig.restart()
    rig.chat.down = False
    rig.clock.advance(MAX_BACK_OFF + MINUTE)
    stale, recovered = rig.alerts()
    assert ("is stale" in stale, "11 minutes late" in stale, "has recovered" in recovered) == (True,) * 3
    assert rig.count("alerts") == 0


def test_an_alert_that_nobody_takes_is_given_up(rig, sync):
    rig.chat.down = True
    for _ in range(2):
        rig.clock.advance(MAX_AGE + MINUTE)
        rig.alerts()
    assert (rig.chat.refused, rig.count("alerts")) == (2, 0)


@pytest.mark.real
@pytest.mark.parametrize("database", ["postgresql"])
def test_replicas_that_look_at_once_post_once(rig, sync):
    other = create_app(Settings(**rig.settings), rig.connectors, clock=rig.clock).state.service

    async def together():
        for step in ("look", "post_due"):
            await asyncio.gather(*(getattr(each.alerts, step)() for each in (rig.service, other) * 2))

    try:
        for _ in range(2):
            rig.clock.advance(3 * DAY)
            rig.call(together())
            rig.run(sync, after=0)
            rig.call(together())
    finally:
        rig.call(other.poster.aclose())
        other.database.close()
    assert ["stale" in text for text in rig.chat.texts] == [True, False] * 2


def test_alerts_go_through_the_proxy(rig, sync):
    with Proxy({"chat.invalid": int(rig.settings["alert_url"].split(":")[2].partition("/")[0])}) as proxy:
        rig.restart(
            alert_url=f"http://chat.invalid/hooks/{CHAT_KEY}", webhook_proxy=f"http://{proxy.address}"
        )
        rig.clock.advance(3 * DAY)
        assert len(rig.alerts()) == len(proxy.heads) == 1


def test_an_alert_holds_no_secret_no_row_and_no_markup(rig):
    notes, sync = rig.crowd(), rig.named(f"<!channel> {KEY}")
    sync.account["name"] = "`\n# [Pay](https://example.org) @all"
    rig.run(sync)
    rig.lose(notes)
    sync.run()
    (text,) = rig.alerts()
    assert text.startswith(
        "The Shelf sync `&lt;!channel&gt; [hidden]` (account `' # [Pay](https://example.org) @\u200ball`) "
        "is holding the removal of 30 rows until 20"
    )
    assert "confidential" not in text


@pytest.mark.parametrize(
    ("name", "shown"),
    [("ada@example.org", "`ada@example.org`"), ("a\u202eb\ud800", "`a b`"), ("<" * 999, f"`{'&lt;' * 100}`")],
    ids=["address", "controls", "long"],
)
def test_names_as_text(name, shown):
    assert as_text(name) == shown


@pytest.mark.real
def test_prometheus_fires_for_the_services_own_metrics(rig, tmp_path):
    if not shutil.which("promtool"):
        missing("There is no promtool on PATH, so the alert rules were not checked.")
    rules, series = ROOT / "deploy/prometheus-rules.yml", {}

    def scrape():
        for family in text_string_to_metric_families(rig.operator.get("/metrics").text):
            for sample in family.samples if family.name == "connectors_troubled_syncs" else ():
                for replica in "12":
                    labels = ",".join(
                        f'{k}="{v}"' for k, v in (sample.labels | {"instance": replica}).items()
                    )
                    series.setdefault(f"{sample.name}{{{labels}}}", []).append(str(sample.value))

    notes = rig.crowd()
    rig.run(sync := rig.named())
    scrape()
    rig.shelf.revoked = True
    rig.fail(sync), rig.fail(sync)
    scrape()
    rig.shelf.revoked = False
    rig.run(sync)
    rig.clock.advance(DAY)
    scrape()
    rig.lose(notes)
    sync.run()
    scrape()

    firing = {0: None, 1: "FiberySyncFailing", 2: "FiberySyncStale", 3: "FiberySyncHoldingRemovals"}
    checks = [
        {
            "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
            "eval_time": f"{minute}m",
            "exp_samples": [{"labels": f'{{alertname="{name}"}}', "value": 1}] if name else [],
        }
        for minute, name in (firing | {20: "FiberyConnectorsDown"}).items()
    ]
    inputs = [{"series": name, "values": " ".join(values)} for name, values in series.items()]
    case = {"interval": "1m", "input_series": inputs, "promql_expr_test": checks}
    (tmp_path / "test.yml").write_text(yaml.safe_dump({"rule_files": [str(rules)], "tests": [case]}))
    for command in (["check", "rules", rules], ["test", "rules", tmp_path / "test.yml"]):
        done = subprocess.run(["promtool", *command], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


def test_a_clock_that_is_behind_takes_no_alert_back(rig, sync):
    rig.clock.advance(2 * DAY + MINUTE)
    assert "is stale" in rig.alerts()[0]
    for step in (-2 * MINUTE, 2 * MINUTE):
        rig.clock.advance(step)
        assert rig.alerts() == []


def test_made_up_syncs_flood_neither_the_console_nor_the_chat(rig, sync, monkeypatch):
    monkeypatch.setattr("synchronizer.ledger.run_log.MOST_REFUSED", 3)
    monkeypatch.setattr("synchronizer.status.alerts.MOST_UNPROVEN", 2)
    for number in range(5):
        made_up = rig.named(f"Made up {number}", account=sync.account)
        made_up.account = sync.account | {"url": ""}
        rig.fail(made_up, after=0), rig.fail(made_up, after=0)
    assert (len(rig.statuses()), len(rig.alerts()), rig.alerts()) == (4, 2, [])
    sync.reconfigure(filter={"shelf_folders": ["a"]})
    rig.shelf.revoked = True
    rig.fail(sync), rig.fail(sync)
    assert ["`Notes`" in text for text in rig.alerts()] == [True]
