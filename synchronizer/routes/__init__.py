"""The HTTP routes. They alone know Fibery's wire format."""

from synchronizer.routes.application import build_application

__all__ = ["build_application"]
