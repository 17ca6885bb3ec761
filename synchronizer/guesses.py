"""Slows guesses at the access key and the admin token.

After a few wrong guesses, those from that address take turns. Whoever knows a strong secret never
waits, so a stranger cannot lock them out, even where a proxy gives all callers one address.

That quick answer would give a weak secret away to a guesser who does not wait for refusals. With such a
secret, right tries take turns too, and a caller who has been right before has a line of its own.
"""

import ipaddress
from asyncio import sleep
from collections import OrderedDict
from collections.abc import Callable

from pydantic import SecretStr
from starlette.requests import Request

from connectors.kit.errors import RateLimited
from synchronizer.setting_warnings import flaw_of

FREE_GUESSES = 10
SECONDS_PER_GUESS = 1.0
MAX_WAIT_SECONDS = 10.0
_MOST_REMEMBERED = 10_000


class Guesses:
    """The tries at one secret, in this process."""

    def __init__(self, secret: SecretStr | None, clock: Callable[[], float]) -> None:
        self._is_strong = secret is not None and not flaw_of(secret.get_secret_value())
        self._clock = clock
        self._busy_until: OrderedDict[str, float] = OrderedDict()
        # Apart from the addresses, so that strangers cannot push a known caller out.
        self._known: OrderedDict[str, float] = OrderedDict()

    async def take_turn(self, request: Request, caller: str, right: bool) -> None:
        """Wait before a try is answered. `caller` is a short name that tells one from others."""
        if right and self._is_strong:
            return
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
