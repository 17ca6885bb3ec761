"""Slows guesses at the access key and the admin token.

Delaying only the refusal would slow nobody: a guesser need not wait for it. So after a few wrong
guesses every try from that address waits its turn before it is answered, right or wrong. A caller
who has been right before has a line of its own, which no stranger at the same address can fill.
"""

import ipaddress
from asyncio import sleep
from collections import OrderedDict
from collections.abc import Callable

from starlette.requests import Request

from connectors.kit.errors import RateLimited

FREE_GUESSES = 10
SECONDS_PER_GUESS = 1.0
MAX_WAIT_SECONDS = 10.0
_MOST_REMEMBERED = 10_000


class Guesses:
    """The tries at one secret, in this process."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._busy_until: OrderedDict[str, float] = OrderedDict()
        # Apart from the addresses, so that strangers cannot push a known caller out.
        self._known: OrderedDict[str, float] = OrderedDict()

    async def take_turn(self, request: Request, caller: str, right: bool) -> None:
        """Wait before a try is answered. `caller` is a short name that tells one from others."""
        lines, line = (self._known, caller) if caller in self._known else (self._busy_until, address(request))
        now = self._clock()
        start = max(lines.get(line, now), now)
        wait = start - now - (FREE_GUESSES - 1) * SECONDS_PER_GUESS
        if wait > MAX_WAIT_SECONDS:
            raise RateLimited(
                "Too many wrong keys or tokens came from this address. Try again in a minute.", retry_after=60
            )
        if wait > 0 or not right:
            _remember(lines, line, start + SECONDS_PER_GUESS)
        if wait > 0:
            await sleep(wait)
        if right:
            _remember(self._known, caller, self._known.get(caller, now))


def address(request: Request) -> str:
    """Where a request comes from. One IPv6 customer has a whole /64."""
    try:
        ip = ipaddress.ip_address(request.client.host if request.client else "")
    except ValueError:
        return "unknown"
    if isinstance(ip, ipaddress.IPv6Address):
        return str(ip.ipv4_mapped or ip.packed[:8].hex())
    return str(ip)


def _remember(lines: OrderedDict[str, float], line: str, busy_until: float) -> None:
    lines[line] = busy_until
    lines.move_to_end(line)
    if len(lines) > _MOST_REMEMBERED:
        lines.popitem(last=False)
