"""What a connector is made of. The connectors themselves are listed in `connectors.registry`."""

from connectors.base import Account, Choice, Connector, Stream
from connectors.errors import (
    BadReply,
    Conflict,
    ConnectorError,
    InvalidRequest,
    NotFound,
    OutcomeUnknown,
    TryLater,
    Unauthorized,
)
from connectors.http import Download, Http, Reply
from connectors.walks import Batch, Kept, Listed, Removed, Seen, Step, Unreadable, Walk

__all__ = [
    "Account",
    "BadReply",
    "Batch",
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
    "Seen",
    "Step",
    "Stream",
    "TryLater",
    "Unauthorized",
    "Unreadable",
    "Walk",
]
