"""How a connector tells the ledger what its source holds.

A walk is an async generator of steps, for one entity type. The simplest yields each record in a
`Batch`. When the generator ends, every stored row that the walk did not mention is removed, unless
its part was `Kept`, `Skipped` or `Unreadable`. So a walk in doubt must raise: then nothing is removed.

A part is a named group of rows, such as one repository's commits. Names are stored unsealed: make
them of ids. Checkpoints and positions are any JSON value but None, and are stored sealed.
"""

from collections.abc import Awaitable, Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from typing import Any, Protocol, TypeVar

from connectors.kit.checks import Check
from schema import Key, Record

T = TypeVar("T")
ClientT_co = TypeVar("ClientT_co", covariant=True)


@dataclass(frozen=True)
class Step:
    """The base of all that a walk can yield."""

    _: KW_ONLY
    position: Any = None
    """Where to carry on if the walk is cut off after this step. It comes back as `Walk.position`."""


@dataclass(frozen=True)
class Batch(Step):
    """Records that exist. Repeats are harmless. The ledger holds on to them, so do not change them."""

    records: Sequence[Record]
    part: str = ""


@dataclass(frozen=True)
class Seen(Step):
    """Stored rows that still exist, for a sweep that reads keys alone. Unknown keys are ignored."""

    keys: Sequence[Key]


@dataclass(frozen=True)
class Removed(Step):
    """Rows known to be gone, although their part may be kept."""

    keys: Sequence[Key]


@dataclass(frozen=True)
class Listed(Step):
    """The part was read whole. Needed only for a checkpoint, or where a part can be `Unreadable`."""

    part: str = ""
    checkpoint: Any = None
    warning: str | None = field(default=None, kw_only=True)
    """For the operator, about something that the part lacks. It is shown for as long as it is given."""


@dataclass(frozen=True)
class Kept(Step):
    """Rows of the part that the walk does not mention are unchanged. Only for a part with a checkpoint.

    Give the checkpoint again, or a newer one. It is stored when the walk succeeds, and must cover
    every input of the part's rows, names and links taken from elsewhere included.
    """

    part: str
    checkpoint: Any
    warning: str | None = field(default=None, kw_only=True)
    """As for `Listed`."""


@dataclass(frozen=True)
class Skipped(Step):
    """The part was not asked about, and stays as it is. Only with `Walk.check`, for a part with a checkpoint.

    No sync is answered from a walk that skipped a part.
    """

    part: str


@dataclass(frozen=True)
class Unreadable(Step):
    """The part exists but cannot be read now. Its stored rows stay, and the walk goes on."""

    part: str
    reason: str


class Walk(Protocol[ClientT_co]):
    """What a walk is given."""

    @property
    def client(self) -> ClientT_co:
        """What `Connector.connect` returned."""

    @property
    def filter(self) -> Mapping[str, Any]:
        """The clean value of each filter that is set. A flag that is off counts as not set."""

    @property
    def types(self) -> Collection[str]:
        """The ids of all types that the sync selects. Links to others need not be looked up."""

    @property
    def began(self) -> datetime:
        """A time in UTC before any reply that this walk uses, shared or not. It survives resuming."""

    @property
    def position(self) -> Any:
        """The last position stored, when the walk is being resumed; otherwise None."""

    @property
    def checkpoints(self) -> Mapping[str, Any]:
        """By part, from earlier walks. Empty on the daily complete walk."""

    @property
    def earlier_checkpoints(self) -> Mapping[str, Any]:
        """The same, but also on the daily complete walk, which may keep a part after proving it unchanged.

        Empty when every row must be read: in the walk that ends a hold, or after the type has changed.
        """

    @property
    def check(self) -> Check | None:
        """Set when the watcher asks, and parts may be `Skipped`. None for a sync and for a complete walk."""

    async def shared(self, key: Hashable, read: Callable[[], Awaitable[T]]) -> T:
        """Call `read` once for all types of one run. Do not change the result. Failures are not kept."""

    async def count(self, part: str = "") -> int:
        """How many rows the part holds after the steps so far, less those `Removed` or held."""

    async def unknown(self, keys: Iterable[Key]) -> list[Key]:
        """Those of `keys` that have no stored row, or one whose removal is held."""
