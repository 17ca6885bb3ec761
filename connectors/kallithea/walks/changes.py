"""How a history has changed since it was listed, found without listing it again.

The old list and the new one are compared from a commit that has the same place in both. As many commits
lie before it as did. They are the same ones if no commit was lost at all, or if none was gained there.
"""

from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from connectors.kallithea.client import Refusal, history
from connectors.kallithea.client.history import History, Mark, Shifted
from connectors.kallithea.client.replies import Commit

Unknown = Callable[[set[str]], Awaitable[set[str]]]
"""Gives those of the hashes that have no stored row."""


class Change(NamedTuple):
    """All that differs between the two lists."""

    added: list[Commit]
    gone: set[str]
    recent: list[Mark]
    """The end of the new list."""
    parted: Mark


class Comparison:
    """Between the end of the old list, with its tips, and the repository as it is now."""

    def __init__(
        self, source: History, recent: list[Mark], old_tips: set[str], since: str, unknown: Unknown
    ) -> None:
        self._source, self._recent, self._old_tips = source, recent, old_tips
        self._since, self._unknown = since, unknown

    async def change(self, tips: set[str], branches: Mapping[str, str]) -> Change | None:
        """None unless it is proved that nothing else changed."""
        places = len(self._recent) - 1
        # Mercurial only appends, and is cheap to list when it does anything else.
        steps = {0, places // 16, places // 3, places} if self._source.is_git else {0}
        for back in sorted(steps):
            with suppress(Shifted):
                if change := await self._from(places - back, back > 0, tips, branches):
                    return change
        return None

    async def _from(
        self, place: int, probe: bool, tips: set[str], branches: Mapping[str, str]
    ) -> Change | None:
        source, mark = self._source, self._recent[place]
        if source.estimated_last - mark.revision > history.WINDOW:
            return None
        if probe and not ((shared := await source.find(mark.hash)) and Mark.of(shared) == mark):
            return None
        listed: list[Commit] = []
        async for window in source.windows(mark):
            listed += window
            if len(listed) > history.WINDOW:
                return None
        old, present = {each.hash for each in self._recent[place + 1 :]}, {c["raw_id"] for c in listed}
        added, gone = [commit for commit in listed if commit["raw_id"] not in old], old - present
        # One that only moved here has left its place to a commit that was not seen.
        hashes = {commit["raw_id"] for commit in added}
        if any(commit["date"] < self._since for commit in added) or await self._unknown(hashes) != hashes:
            return None
        # While every old tip is there, so is every old commit.
        if not await source.holds(self._old_tips - tips - present - gone - {mark.hash}):
            return None
        if gone:
            if not await self._all_found(hashes, gone, tips - self._old_tips, branches):
                return None
            # They may instead have moved before the mark, into the place of one that is lost. As git sorts
            # by date, one of those that did is then no newer than the mark.
            doubtful = {each.hash for each in self._recent if each.hash in gone and each.date <= mark.date}
            if not await self._lacks(doubtful):
                return None
        return Change(added, gone, [*self._recent[: place + 1], *map(Mark.of, listed)], mark)

    async def _all_found(
        self, added: set[str], gone: set[str], moved: set[str], branches: Mapping[str, str]
    ) -> bool:
        """Whether the moved tips reach no new commit but those `added`. One with an old date lies deeper."""
        names = {head: name for name, head in branches.items() if head in added}
        if len(names) > history.MOST_PROBES:
            return False
        reached: set[str] = set()
        for head, name in sorted(names.items()):
            with suppress(Refusal):
                newest = [commit["raw_id"] for commit in await self._source.newest_on(name, len(added) + 1)]
                if not (older := [commit for commit in newest if commit not in added]):
                    reached.update(newest)
                    continue
                if beyond := await self._source.beyond(older[-1], head):
                    reached |= {older[-1], *beyond}
                    continue
            return False
        rest = (reached | moved) - added
        if rest & gone or not moved & added <= reached:
            return False
        return not await self._unknown(rest - {each.hash for each in self._recent})

    async def _lacks(self, hashes: set[str]) -> bool:
        if len(hashes) > history.MOST_PROBES:
            return False
        return not any([await self._source.find(commit) for commit in sorted(hashes)])
