"""The error tree. Every message is for the user: it names the cause, then the remedy.

ConnectorError
├── InvalidRequest      400
│   ├── HostRefused     400
│   ├── NotFound        404
│   ├── Conflict        409
│   └── TooLarge        413
├── Unauthorized        401
├── TryLater            503
│   └── RateLimited     429
│       └── MemoryInUse 429
├── BadReply            502
│   └── ReplyTooLarge   502
└── OutcomeUnknown      502
"""

from typing import ClassVar


class ConnectorError(Exception):
    """Any failure whose message is fit for the user."""

    status: ClassVar[int] = 500

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.message = message


class InvalidRequest(ConnectorError):
    """The form, filter or argument is wrong, or the source refuses it."""

    status = 400


class HostRefused(InvalidRequest):
    """The address is not one that this service may call."""


class NotFound(InvalidRequest):
    """What was named does not exist, or the account cannot see it."""

    status = 404


class Conflict(InvalidRequest):
    """It exists already, or has changed meanwhile."""

    status = 409


class TooLarge(InvalidRequest):
    """The request to this service is too large."""

    status = 413


class Unauthorized(ConnectorError):
    """The credentials are refused."""

    status = 401


class TryLater(ConnectorError):
    """Waiting can mend it. `retry_after` is in seconds."""

    status = 503

    def __init__(self, message: str, *, retry_after: float | None = None) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class RateLimited(TryLater):
    """The source or this service has too much to do."""

    status = 429


class MemoryInUse(RateLimited):
    """Other replies take up the memory that this one needs."""


class BadReply(ConnectorError):
    """The source answers nonsense."""

    status = 502


class ReplyTooLarge(BadReply):
    """Reading the reply would take too much memory. A smaller page may do."""


class OutcomeUnknown(ConnectorError):
    """A write may or may not have happened."""

    status = 502
