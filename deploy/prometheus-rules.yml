# Add this file to Prometheus's `rule_files`, and scrape /metrics with the admin token.
# Every replica reports the same syncs, hence `max`. The console and /status say which sync it is.
groups:
  - name: fibery-connectors
    rules:
      - alert: FiberySyncFailing
        expr: max by (job, source) (connectors_troubled_syncs{trouble="failing"}) > 0
        labels: {severity: critical}
        annotations:
          summary: "Syncs of {{ $labels.source }} that have failed twice running: {{ $value }}."
      - alert: FiberySyncStale
        expr: max by (job, source) (connectors_troubled_syncs{trouble="stale"}) > 0
        labels: {severity: warning}
        annotations:
          summary: "Syncs of {{ $labels.source }} that Fibery has stopped running: {{ $value }}."
      - alert: FiberySyncHoldingRemovals
        expr: max by (job, source) (connectors_troubled_syncs{trouble="holding"}) > 0
        labels: {severity: critical}
        annotations:
          summary: "Syncs of {{ $labels.source }} that will remove many rows unless someone acts: {{ $value }}."
      # The gauge is there, at 0, as long as a replica answers and can read the ledger.
      - alert: FiberyConnectorsDown
        expr: absent(connectors_troubled_syncs)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The service does not answer, or cannot read its ledger."
