"""What every connector must do, as pytest classes to inherit. docs/adding-a-source.md shows how."""

import pytest

pytest.register_assert_rewrite(
    *(f"conformance.{name}" for name in ("declarations", "deltas", "progress", "rig", "rows"))
)

from conformance.declarations import Declarations  # noqa: E402
from conformance.deltas import Deltas  # noqa: E402
from conformance.progress import Progress  # noqa: E402
from conformance.rows import Rows  # noqa: E402
from sandbox.source import StandIn  # noqa: E402

__all__ = ["Conformance", "Declarations", "StandIn"]


class Conformance(Declarations, Rows, Deltas, Progress):
    """The whole suite. A subclass sets `connector_class` and `stand_in_class`."""
