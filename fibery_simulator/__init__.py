"""A stand-in Fibery: it calls a custom app over HTTP, holds it to the contract, and keeps a mirror."""

from fibery_simulator.errors import AppError, ContractViolation, FiberyError, Finding
from fibery_simulator.mirror import Tables
from fibery_simulator.run import Report
from fibery_simulator.sync import Sync
from fibery_simulator.webhooks import Delivery, Event, WebhookService
from fibery_simulator.workspace import Fibery

__all__ = [
    "AppError",
    "ContractViolation",
    "Delivery",
    "Event",
    "Fibery",
    "FiberyError",
    "Finding",
    "Report",
    "Sync",
    "Tables",
    "WebhookService",
]
