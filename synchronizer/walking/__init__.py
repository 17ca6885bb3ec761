"""Walk a source into the ledger."""

from synchronizer.walking.shared_reads import SharedReads
from synchronizer.walking.walker import Walker

__all__ = ["SharedReads", "Walker"]
