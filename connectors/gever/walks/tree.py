"""Finds the containers above an object. No listing names a parent, so they are looked up by path."""

import sys
from collections.abc import Collection, Iterable
from typing import NamedTuple

from connectors.gever.client.kinds import Kind, kind_of
from connectors.gever.client.paths import above
from connectors.gever.client.queries import Query
from connectors.gever.client.search import MAX_TERMS, Item, find, pages
from connectors.gever.client.site import Site

MAX_REMEMBERED = 100_000
"""On a site with more containers, the rest are looked up again as they are needed."""

_COLUMNS = ("UID", "@id", "@type", "review_state")


class Container(NamedTuple):
    uid: str
    kind: Kind
    state: str


class Tree:
    def __init__(self, site: Site, kinds: Collection[Kind]) -> None:
        self._site = site
        self._kinds = kinds
        # None stands for a container of another kind, or one that the account cannot see.
        self._known: dict[str, Container | None] = {}
        self._overflow: dict[str, Container | None] = {}

    def forget(self) -> None:
        self._known.clear()

    async def load(self, within: Iterable[str]) -> None:
        """Read the containers in bulk, which for a long listing takes fewer requests than looking them up."""
        if not self._kinds:
            return
        async for page in pages(self._site, Query(self._kinds, within=list(within)), _COLUMNS):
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
        for start in range(0, len(paths), MAX_TERMS):
            some = paths[start : start + MAX_TERMS]
            hits = await find(self._site, Query(self._kinds, at=some), _COLUMNS)
            by_path = {hit["path"]: _container(hit) for hit in hits}
            found.update((path, by_path.get(path)) for path in some)

    def nearest(self, item: Item, kind: Kind) -> Container | None:
        for path in above(item["path"]):
            container = self._known.get(path) or self._overflow.get(path)
            if container and container.kind is kind:
                return container
        return None


def _container(item: Item) -> Container:
    return Container(item["UID"], kind_of(item), sys.intern(item.get("review_state") or ""))
