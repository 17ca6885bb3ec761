"""Prometheus metrics. Labels hold source and type ids only, never a host or an account."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"connectors_{name}", meaning, labels, registry=registry)

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(f"connectors_{name}", meaning, labels, registry=registry)

        self.rows_sent = counter(
            "rows_sent", "Rows and removals sent, by sync or webhook.", "type", "channel"
        )
        self.walks = counter("walks", "Walks that succeeded, failed or were taken_over.", "type", "outcome")
        self.source_requests = counter(
            "source_requests",
            "Requests to sources: 2xx to 5xx, or fault. A database query that succeeds is 2xx.",
            "source",
            "outcome",
        )
        self.errors = counter("errors", "Calls answered with an error.", "route", "status")
        self.hints = counter("hints", "Hints for Fibery's webhook service: posted or failed.", "outcome")
        self.alerts = counter("alerts", "Alerts: posted or failed.", "outcome")
        self.troubled = gauge(
            "troubled_syncs", "Syncs that are holding, stale, or failing twice running.", "source", "trouble"
        )
        self.rows = gauge("ledger_rows", "Rows in the ledger.", "type")
        self.held = gauge("held_removals", "Rows whose removal is held.", "type")
        self.held_until = gauge(
            "held_removals_until_seconds", "When the first held removal is due, as a Unix time.", "type"
        )
        self.walk_age = gauge(
            "last_good_walk_age_seconds",
            "Time since a walk last succeeded, in the stalest sync used within two days.",
            "type",
        )
        self.walk_seconds = Histogram(
            "connectors_walk_seconds",
            "Duration of successful walks.",
            ["source"],
            buckets=(0.1, 1, 5, 20, 60, 300, 1800),
            registry=registry,
        )
