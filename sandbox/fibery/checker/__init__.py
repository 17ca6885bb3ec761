"""Check any Fibery custom app from outside, with the stand-in's rules. It changes nothing in a source."""

from sandbox.fibery.checker.inspection import Options, Step, UsageError
from sandbox.fibery.checker.plan import check_app
from sandbox.fibery.checker.verdict import Verdict

__all__ = ["Options", "Step", "UsageError", "Verdict", "check_app"]
