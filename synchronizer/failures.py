"""Turn any exception into an error that is fit to show and to store."""

import traceback
from typing import Any

from connectors import BadReply, ConnectorError, NotFound, TryLater, Unauthorized
from connectors.kit.errors import InvalidRequest, RateLimited
from connectors.kit.plugins import source_packages
from schema import ChoiceError, NoMatch
from synchronizer.logs import log, masked

_MAX_MESSAGE_LENGTH = 2000
_STORED_KINDS = {
    kind.status: kind for kind in (InvalidRequest, Unauthorized, RateLimited, TryLater, BadReply)
}
_SHAPE_ERRORS = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError)


def presentable(error: Exception) -> ConnectorError:
    if isinstance(error, ChoiceError):
        error = (NotFound if isinstance(error, NoMatch) else InvalidRequest)(str(error))
    if not isinstance(error, ConnectorError):
        log.error("unexpected error", exc_info=error)
        if isinstance(error, _SHAPE_ERRORS) and _passed_through_connector(error):
            return BadReply(
                "The source sent data of an unexpected shape. Check that the account's address is that of a "
                "supported version. The service's log has the details."
            )
        return ConnectorError("The service hit an unexpected error. Try again; its log has the details.")
    error.message = masked(error.message)[:_MAX_MESSAGE_LENGTH]
    error.args = (error.message,)
    return error


def _passed_through_connector(error: Exception) -> bool:
    """Connectors index into replies freely. A missing key there is the source's nonsense, not our fault."""
    frames = traceback.walk_tb(error.__traceback__)
    modules = (frame.f_globals.get("__name__", "") for frame, _ in frames)
    return any(module.partition(".")[0] in source_packages for module in modules)


def to_stored(error: ConnectorError) -> dict[str, Any]:
    return {
        "status": error.status,
        "message": error.message,
        "retryAfter": getattr(error, "retry_after", None),
    }


def from_stored(stored: dict[str, Any]) -> ConnectorError:
    status = stored["status"]
    error = _STORED_KINDS.get(status, InvalidRequest if status < 500 else ConnectorError)(stored["message"])
    if isinstance(error, TryLater):
        error.retry_after = stored["retryAfter"]
    return error
