"""The error tree. Every message is for the user: it names the cause, then the remedy.

ConnectorError
├── InvalidRequest      400  the form, filter or argument is wrong, or the source refuses it
│   ├── HostRefused     400  the address is not one that this service may call
│   ├── NotFound        404
│   ├── Conflict        409  it exists already, or has changed meanwhile
│   └── TooLarge        413
├── Unauthorized        401  the credentials are refused
├── TryLater            503  waiting can mend it
│   └── RateLimited     429
├── BadReply            502  the source answers nonsense
└── OutcomeUnknown      502  a write may or may not have happened
"""

from typing import ClassVar


class ConnectorError(Exception):
    status: ClassVar[int] = 500

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.message = message


class InvalidRequest(ConnectorError):
    status = 400


class HostRefused(InvalidRequest):
    pass


class NotFound(InvalidRequest):
    status = 404


class Conflict(InvalidRequest):
    status = 409


class TooLarge(InvalidRequest):
    status = 413


class Unauthorized(ConnectorError):
    status = 401


class TryLater(ConnectorError):
    status = 503

    def __init__(self, message: str, *, retry_after: float | None = None) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class RateLimited(TryLater):
    status = 429


class BadReply(ConnectorError):
    status = 502


class OutcomeUnknown(ConnectorError):
    status = 502
