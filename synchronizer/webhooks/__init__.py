"""Webhooks for sources that send none: watch each subscription, and tell Fibery what to fetch."""
