"""The limits of Fibery's plans, as it published them in November 2026."""

FREE_DATABASES = 10

MONTHLY_ENTITIES = {"Free": 5_000, "Standard": 25_000, "Pro": 250_000}
"""Synced entities a month, smallest plan first. Each seat adds a tenth to a paid plan's."""
