"""What `demo` and `sync` share: each runs a service of its own, for as long as the command lasts."""

import logging
import os
import signal
from collections.abc import Collection, Iterator
from contextlib import contextmanager

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Stopped(KeyboardInterrupt):
    def __init__(self, signal_number: int) -> None:
        self.signal_number = signal_number


def ignore_settings(*, but: Collection[str] = ()) -> None:
    """The environment may describe a real service, whose data must stay untouched."""
    for name in list(os.environ):
        if name.upper().startswith("CONNECTORS_") and name.upper().removeprefix("CONNECTORS_") not in but:
            del os.environ[name]


@contextmanager
def stoppable() -> Iterator[None]:
    """The first signal to stop raises `Stopped`. Later ones are ignored, so that the clearing up ends."""

    def stop(number: int, frame: object) -> None:
        for each in _STOP_SIGNALS:
            signal.signal(each, signal.SIG_IGN)
        # The servers would complain of each call that is cut off.
        logging.disable()
        raise Stopped(number)

    before = {number: signal.getsignal(number) for number in _STOP_SIGNALS}
    try:
        for number, handler in before.items():
            # As `nohup` asks.
            if handler != signal.SIG_IGN or number == signal.SIGINT:
                signal.signal(number, stop)
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
