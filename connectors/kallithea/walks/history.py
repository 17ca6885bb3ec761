"""Reading a repository's history through an API that gives no parents and has no paging.

Commits come oldest first, each with its revision number, which is its place in that list. Git sorts
by date, so a late commit with an old date renumbers the rest. Every call costs the server a pass over
the whole history. In git it then searches that list from its start for each commit that it returns,
so a window takes longer the deeper it lies.
"""

from collections.abc import AsyncIterator, Collection
from typing import NamedTuple

from connectors import BadReply
from connectors.kallithea.client import Client, Json, Refusal

WINDOW = 5000
FULL_WINDOW_DEPTH = 50_000
"""A git window at this revision takes the server about ten seconds. Deeper ones shrink to take no more."""
TAIL = 100
MOST_PROBES = 10


class Mark(NamedTuple):
    """A place in the list of commits."""

    hash: str
    revision: int

    @classmethod
    def of(cls, commit: Json) -> "Mark":
        return cls(commit["raw_id"], commit["revision"])


class Shifted(Exception):
    """The history changed before the place that was to be read from."""


class History:
    def __init__(self, client: Client, repository: Json) -> None:
        self._client = client
        self._id = repository["repo_id"]
        self._is_git = repository["repo_type"] == "git"
        # Kallithea caches this number and lets it go stale. It only sizes the windows.
        self.estimated_last: int = repository["last_changeset"]["revision"]

    async def windows(self, mark: Mark | None) -> AsyncIterator[list[Json]]:
        """The commits after `mark`. Each window starts on the last commit of the one before it."""
        while True:
            start, first = ({"start": mark.hash}, mark.revision) if mark else ({}, 0)
            size = self._window(first)
            end = first + size
            commits = await self._or_none(**start, end=end) if end < self.estimated_last else None
            last = commits is None
            if commits is None:
                # An end fails when it is past the last revision, or on one that Mercurial hides.
                commits = await self._read(**start, **({"max_revisions": size + 1} if self._is_git else {}))
            if last and self._is_git and commits[-1]["revision"] > end:
                # The estimate was too low, so those were the newest commits and not the next ones.
                self.estimated_last = commits[-1]["revision"]
                commits, last = await self._read(**start, end=end), False
            if mark and Mark.of(commits[0]) != mark:
                raise Shifted
            yield commits[1:] if mark else commits
            if last:
                return
            mark = Mark.of(commits[-1])

    async def newest(self, count: int) -> list[Json]:
        """For git only: Mercurial would give the oldest."""
        size = self._window(self.estimated_last)
        commits = await self._read(max_revisions=min(count, size + TAIL))
        while len(commits) < count and (mark := Mark.of(commits[0])).revision > 0:
            start = max(0, mark.revision - min(size, count - len(commits)))
            earlier = await self._read(start=start, end=mark.hash)
            if Mark.of(earlier[-1]) != mark:
                raise Shifted
            commits = earlier[:-1] + commits
        return commits

    async def holds(self, hashes: Collection[str]) -> bool:
        """Whether all these commits are known to be in the history still. Each costs a call."""
        if len(hashes) > MOST_PROBES:
            return False
        for commit in sorted(hashes):
            if not await self._or_none(start=commit, end=commit):
                return False
        return True

    def _window(self, revision: int) -> int:
        if not self._is_git or revision <= FULL_WINDOW_DEPTH:
            return WINDOW
        # Below a tenth, the pass that each call makes costs more than its commits do.
        return max(WINDOW * FULL_WINDOW_DEPTH // revision, WINDOW // 10)

    async def _read(self, **args: object) -> list[Json]:
        commits = await self._client.many("get_changesets", repoid=self._id, **args)
        if not commits:
            raise BadReply("Kallithea listed no commits for a repository that has some. Check its log.")
        return commits

    async def _or_none(self, **args: object) -> list[Json] | None:
        try:
            return await self._read(**args)
        except Refusal:
            return None
