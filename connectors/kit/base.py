"""The base class of all connectors."""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

from connectors.kit.checks import ChangeHint
from connectors.kit.errors import InvalidRequest, NotFound
from connectors.kit.http import Download, Http
from connectors.kit.walks import Step, Walk
from schema import Action, AuthMethod, EntityType, Input

ClientT = TypeVar("ClientT")


@dataclass(frozen=True)
class Account:
    """What someone filled in to connect a source."""

    auth: str
    """The id of the auth method."""
    values: Mapping[str, Any] = field(repr=False)
    """The clean value of each input of that method: JSON values, None when unset."""


@dataclass(frozen=True)
class Choice:
    """One option in a filter's list."""

    value: str
    title: str


@dataclass(frozen=True)
class Stream:
    """An entity type, and the walk that reads it."""

    type: EntityType
    walk: Callable[[Walk[Any]], AsyncIterator[Step]]


class Connector(ABC, Generic[ClientT]):
    """One source. It knows that source's API, and nothing of Fibery's wire format or of what changed."""

    id: ClassVar[str]
    name: ClassVar[str]
    description: ClassVar[str]
    website: ClassVar[str]
    auth: ClassVar[Sequence[AuthMethod]]
    streams: ClassVar[Sequence[Stream]]
    filters: ClassVar[Sequence[Input]] = ()
    actions: ClassVar[Sequence[Action]] = ()
    concurrency: ClassVar[int] = 4
    """The most requests that one host gets at a time, from all accounts together."""

    @abstractmethod
    def connect(self, account: Account, http: Http) -> ClientT:
        """Make a client, with no I/O. It is reused for many calls, so it may keep a token but no data."""

    @abstractmethod
    async def identify(self, client: ClientT) -> str:
        """Prove that the credentials work, or raise `Unauthorized`. Give a name for the account."""

    async def available(self, client: ClientT) -> Collection[str]:
        """The ids of the types that this account can fill."""
        return [stream.type.id for stream in self.streams]

    async def choices(self, client: ClientT, filter_id: str, chosen: Mapping[str, Any]) -> Sequence[Choice]:
        """The options of a `ListInput` filter that declares none, given the filters it depends on."""
        return []

    async def check_filter(self, client: ClientT, filter: Mapping[str, Any]) -> None:
        """Raise `InvalidRequest` for a filter that cannot work. By default: one with an unknown option."""
        for entry in self.filters:
            if getattr(entry, "choices", ()) is None and entry.id in filter:
                offered = {choice.value for choice in await self.choices(client, entry.id, filter)}
                if unknown := [value for value in filter[entry.id] if value not in offered]:
                    raise InvalidRequest(
                        f"{entry.title} holds {', '.join(unknown)}, which {self.name} does not offer to this "
                        "account with the other filters as they are. Choose from the list again."
                    )

    async def download(self, client: ClientT, params: Mapping[str, str]) -> Download:
        """Open the file that a `File` field named. `params` is untrusted."""
        raise NotFound(f"{self.name} has no files. Check the link.")

    def hint(self, event: Mapping[str, Any]) -> ChangeHint | None:
        """What a signed event from the source's hook is about, with no I/O. None has everything checked."""
        return None

    async def subscribe(self, client: ClientT, filter: Mapping[str, Any], name: str, wake_url: str) -> None:
        """Webhooks were switched on, or their settings changed. Opening `wake_url` starts a check.

        `name` is short, unique and stays the same. A failure here does not fail the installation.
        """
        return None

    async def unsubscribe(self, client: ClientT, name: str) -> None:
        """Undo `subscribe`."""
        return None
