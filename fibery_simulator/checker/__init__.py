"""Check any Fibery custom app from outside, with the stand-in's rules. It changes nothing in a source."""

from fibery_simulator.checker.inspection import Options, Step, UsageError
from fibery_simulator.checker.plan import check_app
from fibery_simulator.checker.verdict import Verdict

__all__ = ["Options", "Step", "UsageError", "Verdict", "check_app"]
