"""Fibery's side: routes, runs, the ledger, webhooks and the console."""
