"""What the types share."""

from collections.abc import Callable
from typing import Any

from connectors.gever.client.site import moment
from schema import Record


def time_of(name: str) -> Callable[[Record], Any]:
    return lambda record: moment(record, name) if record.get(name) else None
