"""For a source that is not read by HTTP: the service's rules, for a driver that makes its own connections."""

import httpcore

from connectors.kit.errors import TryLater
from connectors.kit.memory import Allowance, holding
from connectors.kit.network import Network

_LOOKUP_SECONDS = 10


class Direct:
    """One account's share of the host guard, the trusted authorities, the metrics and the memory."""

    def __init__(self, network: Network, source: str, allowance: Allowance) -> None:
        self.ca_file = network.ca_file
        self._network = network
        self._source = source
        self._allowance = allowance

    async def addresses(self, host: str, port: int) -> list[str]:
        """Connect to these and never to the name, which DNS could point elsewhere meanwhile."""
        try:
            return await self._network.guard.addresses(host, port, _LOOKUP_SECONDS)
        except httpcore.ConnectError:
            # It may be a password in the wrong field, which in lower case would not be masked.
            raise TryLater("The host's name was not found. Check the account, then try again.") from None

    def count_request(self, *, failed: bool) -> None:
        """For the metrics and the console, which know HTTP's outcomes."""
        self._network.on_request(self._source, "fault" if failed else "2xx")

    def charge(self, weight: int) -> None:
        """Count the bytes that a reply will take against the account's memory, before parsing it."""
        with holding(within=True) as held:
            held.grow(self._allowance, weight)
