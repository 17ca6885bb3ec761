"""Actions: what Fibery's buttons and rules can do in a source."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from schema.forms import Input

Run = Callable[..., Awaitable[None]]


@dataclass(frozen=True)
class Action:
    id: str
    name: str
    description: str
    inputs: Sequence[Input]
    run: Run
    """Called with the connector's client, then one keyword for each input (None when unset)."""


def action(id: str, name: str, description: str, *inputs: Input) -> Callable[[Run], Action]:
    return lambda run: Action(id, name, description, inputs, run)
