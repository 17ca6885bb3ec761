"""Actions: what Fibery's buttons and rules can do in a source."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from schema.forms import Input

Run = Callable[..., Awaitable[object]]


@dataclass(frozen=True)
class Action:
    """Something that a button or rule in Fibery can do in the source."""

    id: str
    name: str
    description: str
    inputs: Sequence[Input]
    run: Run
    """Called with the connector's client, then one keyword for each input (None when unset).

    It may return a `connectors.ChangeHint`, to say what the check that follows should read.
    """


def action(id: str, name: str, description: str, *inputs: Input) -> Callable[[Run], Action]:
    """Makes an `Action` of the async function that it decorates."""
    return lambda run: Action(id, name, description, inputs, run)
