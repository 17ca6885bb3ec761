"""From a failed exchange to an error that names its cause and remedy.

`site` is "SOURCE at HOST". A library's own text is never passed on: it can hold the URL or a header.
"""

import ssl

import httpx

from connectors.kit.errors import (
    BadReply,
    ConnectorError,
    InvalidRequest,
    OutcomeUnknown,
    RateLimited,
    TryLater,
)
from connectors.kit.guard import certificate_asked
from connectors.kit.replies import NO_CLIENT_CERTIFICATE, retry_after


def check_status(site: str, response: httpx.Response, write: bool, return_500: bool) -> None:
    """Raise for a status that means the same from every source."""
    status = response.status_code
    if (status < 500 and status not in (408, 429)) or (status in (500, 501) and return_500):
        return
    if write and status == 429:
        raise InvalidRequest(f"{site} refused the change: too many requests. Run the action again later.")
    if write:
        raise outcome_unknown(f"{site} answered HTTP {status}")
    wait = retry_after(response.headers)
    if status == 429:
        raise RateLimited(f"{site} asks for fewer requests. Try again later.", retry_after=wait)
    raise TryLater(f"{site} answered HTTP {status}. Try again later, or check its log.", retry_after=wait)


def explain(site: str, error: Exception, write: bool) -> ConnectorError:
    """The error for a fault of the network or of TLS."""
    slow = isinstance(error, httpx.TimeoutException | TimeoutError)
    # Many servers hang up on a missing certificate with no alert. A write may have got through, though.
    if certificate_asked.get() and not slow and (not write or isinstance(error, httpx.ConnectError)):
        return BadReply(f"{site} {NO_CLIENT_CERTIFICATE}")
    if refusal := _tls_refusal(site, error):
        return refusal
    if isinstance(error, httpx.LocalProtocolError):
        return InvalidRequest(
            f"The request to {site} holds a character that cannot be sent. Check the account."
        )
    if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
        return TryLater(
            f"Cannot connect to {site}. Check the address (http or https, port) and that the server "
            "is running, then try again."
        )
    what = f"{site} did not answer in time" if slow else f"The connection to {site} broke"
    return outcome_unknown(what) if write else TryLater(f"{what}. Try again later.")


def _tls_refusal(site: str, error: BaseException) -> BadReply | None:
    """The error for a handshake that will fail every time, so that no request got through."""
    cause: BaseException | None = error
    while cause and not (isinstance(cause, ssl.SSLError) and getattr(cause, "reason", None)):
        cause = cause.__cause__ or cause.__context__
    if isinstance(cause, ssl.SSLCertVerificationError):
        return BadReply(
            f"The TLS certificate of {site} is not trusted ({cause.verify_message}). Mend the "
            "certificate, or ask the service's operator to add its authority to CONNECTORS_CA_FILE."
        )
    reason = getattr(cause, "reason", "")
    if reason.endswith(("CERTIFICATE_REQUIRED", "BAD_CERTIFICATE")):
        return BadReply(f"{site} {NO_CLIENT_CERTIFICATE}")
    if reason.endswith(("HANDSHAKE_FAILURE", "PROTOCOL_VERSION", "UNSUPPORTED_PROTOCOL", "SECURITY")):
        return BadReply(
            f"{site} refused the TLS handshake. Ask its operator to offer TLS 1.2 or later, with a "
            "certificate for this name."
        )
    return None


def outcome_unknown(what: str) -> OutcomeUnknown:
    """The error for a write that got no clear answer."""
    return OutcomeUnknown(
        f"{what}, so the change may have happened. Check there before running the action again."
    )
