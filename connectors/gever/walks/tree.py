"""Finds the containers above an object. No listing names a parent, so they are looked up by path."""

import sys
from collections.abc import Collection, Iterable
from typing import NamedTuple

from connectors.gever.client.kinds import Kind, kind_of
from connectors.gever.client.paths import above
from connectors.gever.client.queries import Query
from connectors.gever.client.replies import Item
from connectors.gever.client.search import complete, few_at_a_time, locate, pages
from connectors.gever.client.site import Site

MAX_REMEMBERED = 100_000
"""On a site with more containers, the rest are looked up again as they are needed."""

_COLUMNS = ("UID", "@id", "@type", "review_state", "created")


class Container(NamedTuple):
    """What a row takes from a container above its object."""

    uid: str
    kind: Kind
    state: str


class Tree:
    """The containers of some `kinds`. Looking up the `others` too spares asking the catalog about them."""

    def __init__(self, site: Site, kinds: Collection[Kind], others: Collection[Kind]) -> None:
        self._sought = {*kinds, *others}
        self._site = site
        self._kinds = kinds
        # None stands for a container of another kind, or one that the account cannot see.
        self._known: dict[str, Container | None] = {}
        self._overflow: dict[str, Container | None] = {}

    def forget(self) -> None:
        """Look every container up anew."""
        self._known.clear()

    async def load(self, within: Iterable[str]) -> None:
        """Read the containers in bulk, which for a long listing takes fewer requests than looking them up."""
        if not self._kinds:
            return
        async for page in pages(self._site, Query(self._kinds, within=list(within)), _COLUMNS):
            await complete(self._site, page, _COLUMNS)
            self._known.update((item["path"], _container(item)) for item in page)
            if len(self._known) >= MAX_REMEMBERED:
                return

    async def look_up(self, items: Iterable[Item]) -> None:
        """Prepare `nearest` for these items."""
        if not self._kinds:
            return
        self._overflow = {}
        found = self._known if len(self._known) < MAX_REMEMBERED else self._overflow
        paths = sorted({path for item in items for path in above(item["path"]) if path not in self._known})
        for some in few_at_a_time(paths):
            hits = await locate(self._site, Query(self._sought, at=some), _COLUMNS)
            await complete(self._site, hits, _COLUMNS)
            by_path = {hit["path"]: _container(hit) for hit in hits}
            found.update((path, by_path.get(path)) for path in some)

    def nearest(self, item: Item, kind: Kind) -> Container | None:
        """The closest container of that kind above the item that the account can see."""
        for path in above(item["path"]):
            container = self._known.get(path) or self._overflow.get(path)
            if container and container.kind is kind:
                return container
        return None


def _container(item: Item) -> Container:
    return Container(item["UID"], kind_of(item), sys.intern(str(item.get("review_state") or "")))
