"""What a connector is made of. The connectors themselves are listed in `connectors.registry`."""

from connectors.kit.base import Account, Choice, Connector, Stream
from connectors.kit.checks import ChangeHint, Check
from connectors.kit.errors import (
    BadReply,
    Conflict,
    ConnectorError,
    InvalidRequest,
    NotFound,
    OutcomeUnknown,
    ReplyTooLarge,
    TryLater,
    Unauthorized,
)
from connectors.kit.http import Download, Http, Reply
from connectors.kit.memory import collecting
from connectors.kit.walks import Batch, Kept, Listed, Removed, Seen, Skipped, Step, Unreadable, Walk

__all__ = [
    "Account",
    "BadReply",
    "Batch",
    "ChangeHint",
    "Check",
    "Choice",
    "Conflict",
    "Connector",
    "ConnectorError",
    "Download",
    "Http",
    "InvalidRequest",
    "Kept",
    "Listed",
    "NotFound",
    "OutcomeUnknown",
    "Removed",
    "Reply",
    "ReplyTooLarge",
    "Seen",
    "Skipped",
    "Step",
    "Stream",
    "TryLater",
    "Unauthorized",
    "Unreadable",
    "Walk",
    "collecting",
]
