"""What the types share."""

from collections.abc import Callable
from datetime import datetime

from connectors.gever.client.site import with_zone
from schema import FiberyUser, Field, Link, Record, Text


def time_of(column: str) -> Callable[[Record], datetime | None]:
    """A getter for a time that may have no zone."""
    return lambda record: with_zone(record[column]) if record.get(column) else None


def person(id: str, name: str, reverse: str, role: str = "") -> list[Field]:
    """The fields for an actor, from the columns that `People.columns` gives for the `role`."""
    role = role or id
    return [
        Link(id, name, f"{role}_user", to="gever_user", reverse=reverse),
        FiberyUser(f"{id}User", f"{name} in Fibery", f"{role}_email", reverse=f"GEVER {reverse}"),
        Text(
            f"{id}Name",
            f"{name} Name",
            f"{role}_name",
            description="Also of those who are no users, such as teams and inboxes.",
        ),
    ]
