"""A stand-in Fibery: it calls a custom app over HTTP, holds it to the contract, and keeps a mirror."""

from sandbox.fibery.errors import AppError, ContractViolation, FiberyError, Finding
from sandbox.fibery.mirror import Tables
from sandbox.fibery.run import Report
from sandbox.fibery.sync import Sync
from sandbox.fibery.webhooks import Delivery, Event, WebhookService
from sandbox.fibery.workspace import Fibery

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
