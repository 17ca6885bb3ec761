"""Tells a lasting refusal from a proxy's passing error page, for a caller that would do without the data."""

from collections.abc import Awaitable, Callable

from connectors.kit.replies import Reply

_TRIES = 3


async def lasting_reply(
    send: Callable[[], Awaitable[Reply]],
    is_from_source: Callable[[Reply], bool],
    check_source_answers: Callable[[], Awaitable[object]],
) -> Reply:
    """The first reply that is plainly the source's own, or else a page that keeps coming.

    Some proxies replace every error with a page, or block a path for good. So a page is believed if it
    comes each time with the same status, while `check_source_answers`, which raises in an outage, passes
    in between.
    """
    statuses = set()
    for tries in range(_TRIES):
        if tries:
            await check_source_answers()
        if is_from_source(reply := await send()):
            return reply
        statuses.add(reply.status)
    if len(statuses) > 1:
        raise reply.unexpected()
    return reply
