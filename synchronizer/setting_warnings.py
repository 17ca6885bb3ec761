"""Settings that work, but leave the service open. The log and the console name them."""

import ipaddress
import re

from synchronizer.logs import log
from synchronizer.settings import MIN_SECRET_LENGTH, PREFIX, Settings

_FEWEST_CHARACTERS = 6
_PLACEHOLDER = re.compile(
    r"""
    \.\.\. | … | ^<.*>$ | ^\[.*\]$ | ^\{.*\}$ | ^\$[({A-Z_]{2} | ^\$\( | openssl
    | (change|replace)[\W_]?(me|it|this|with) | placeholder | example | xxxxxx | 12345678
    | ^((my|your|the|a|some|super|very|long|random|secure|strong|insert|put|enter|goes|here|connectors
        |admin|access|api|secret|token|key|password|value|test|dummy|default|todo)[\W_]*)+\d*$
    """,
    re.IGNORECASE | re.VERBOSE,
)
_NO_ACCESS_KEY = (
    f"{PREFIX}ACCESS_KEY is not set, and the service listens beyond loopback. Whoever reaches it can have "
    "it call the allowed hosts. Set a key from `openssl rand -hex 32`, and enter it in each Fibery account."
)


class SettingWarnings:
    def __init__(self, settings: Settings) -> None:
        self._lacks_access_key = settings.access_key is None
        self._exposed = False
        self._weak = [
            f"{PREFIX}{name.upper()} {flaw}. Replace it with the output of `openssl rand -hex 32`."
            for name in ("admin_token", "access_key", "secret")
            if (value := getattr(settings, name)) and (flaw := flaw_of(value.get_secret_value()))
        ]

    @property
    def messages(self) -> list[str]:
        return [*self._weak, _NO_ACCESS_KEY] if self._exposed else self._weak

    def log_weak_secrets(self) -> None:
        for message in self._weak:
            log.warning("unsafe setting", warning=message)

    def note_address(self, host: str) -> None:
        """Take an address that the service listens on. Under another server, only calls show those."""
        if self._lacks_access_key and not self._exposed and _is_beyond_loopback(host):
            self._exposed = True
            log.warning("unsafe setting", warning=_NO_ACCESS_KEY)


def flaw_of(value: str) -> str | None:
    """What makes a secret easy to guess, if anything."""
    if _PLACEHOLDER.search(value):
        return "looks like a placeholder"
    if len(value) < MIN_SECRET_LENGTH:
        return f"is shorter than {MIN_SECRET_LENGTH} characters"
    return "repeats a few characters" if len(set(value)) < _FEWEST_CHARACTERS else None


def _is_beyond_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False  # The path of a Unix socket.
    return not (getattr(address, "ipv4_mapped", None) or address).is_loopback
