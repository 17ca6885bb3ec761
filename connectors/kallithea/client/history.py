"""Reading a repository's history through an API that gives no parents and has no paging.

Commits come oldest first, each with its revision number, which is its place in that list. Git sorts
by date, so a late commit with an old date renumbers the rest. Every call costs the server a pass over
the whole history. In git it then searches that list from its start for each commit that it returns,
so a window takes longer the deeper it lies.
"""

import html
import re
from collections.abc import AsyncIterator, Collection
from typing import NamedTuple

from connectors import BadReply
from connectors.kallithea.client.api import Client, Refusal
from connectors.kallithea.client.replies import Commit, Repository

WINDOW = 5000
FULL_WINDOW_DEPTH = 50_000
"""A git window at this revision takes the server about ten seconds. Deeper ones shrink to take no more."""
MOST_PROBES = 10
MOST_LEFT_OUT = 20

_BRANCH_LABEL = re.compile(r'<span class="label label-branch"[^>]*><a [^>]*>([^<]*)</a>')


class Mark(NamedTuple):
    """A place in the list of commits."""

    hash: str
    revision: int
    date: str

    @classmethod
    def of(cls, commit: Commit) -> "Mark":
        return cls(commit["raw_id"], commit["revision"], commit["date"])


class Shifted(Exception):
    """The history changed before the place that was to be read from."""


class History:
    """The questions that can be asked about one repository's commits."""

    def __init__(self, client: Client, repository: Repository) -> None:
        self._client = client
        self._id = repository["repo_id"]
        self.is_git = repository["repo_type"] == "git"
        # Kallithea caches this number and lets it go stale. It only sizes the windows.
        self.estimated_last = repository["last_changeset"]["revision"]
        self.left_out: set[int] = set()
        """The revisions that `windows` passed over, because Kallithea fails on them."""

    async def windows(self, mark: Mark | None) -> AsyncIterator[list[Commit]]:
        """The commits after `mark`. Each window starts on the last commit of the one before it."""
        self.left_out = set()
        while True:
            commits, last = await self._window_from(mark)
            if mark and Mark.of(commits[0]) != mark:
                raise Shifted
            yield commits[1:] if mark else commits
            if last:
                return
            mark = Mark.of(commits[-1])

    async def find(self, commit: str) -> Commit | None:
        found = await self._or_none(start=commit, end=commit)
        return found[0] if found and found[0]["raw_id"] == commit else None

    async def holds(self, hashes: Collection[str]) -> bool:
        """Whether all these commits are known to be in the history still. Each costs a call."""
        if len(hashes) > MOST_PROBES:
            return False
        for commit in sorted(hashes):
            if not await self.find(commit):
                return False
        return True

    async def shows_before(self, commit: str, count: int) -> bool:
        """Whether Mercurial shows at least so many commits before this one. Hiding one renumbers none."""
        return not count or not await self._client.commits(self._id, start=commit, max_revisions=count)

    async def newest_on(self, branch: str, count: int) -> list[Commit]:
        """The end of all that a git branch reaches."""
        return await self._read(branch_name=branch, max_revisions=count)

    async def last_on(self, branch: str) -> str | None:
        """The last commit of a Mercurial branch. It takes a listing of the branch."""
        found = await self._or_none(branch_name=branch)
        return found[-1]["raw_id"] if found else None

    async def on_branch(self, commit: str, branch: str, head: str) -> bool:
        """Whether a git branch is known to reach the commit."""
        if commit == head:
            return True
        # Kallithea ignores a bound that is not on the branch, so the plain question could list all of it.
        # A range from the head back to the commit gives the head alone then, and otherwise fails.
        if await self._or_none(branch_name=branch, start=head, end=commit):
            return False
        found = await self._or_none(branch_name=branch, start=commit, end=commit)
        return any(each["raw_id"] == commit for each in found or ())

    async def beyond(self, base: str, head: str) -> set[str] | None:
        """The commits that `head` reaches and `base` does not. None if Kallithea does not tell.

        Only the page that compares two revisions follows parents.
        """
        revisions = f"rev@{base}...rev@{head}"
        page = await self._client.view(f"_{self._id}", "compare", revisions, marked="new BranchRenderer(")
        if page is None:
            return None
        rows = _commit_rows(page)
        found = {commit for commit, _ in rows if commit}
        return found if len(found) == len(rows) and bool(found) == ("graph_nodes" in page) else None

    async def recent_heads(self) -> dict[str, str] | None:
        """The git branches that end in the newest 100 commits. Unlike the API, the changelog hides none."""
        page = await self._client.view(f"_{self._id}", "changelog") or ""
        if not (rows := _commit_rows(page)):
            return None
        return {
            html.unescape(name): commit
            for commit, row in rows
            if commit
            for name in _BRANCH_LABEL.findall(row)
        }

    async def hash_of(self, revision: int, neighbours: Collection[str]) -> str | None:
        """For a commit that the API fails on. The page of its files may still link to it."""
        page = await self._client.view(f"_{self._id}", "files", revision, "") or ""
        found = set(re.findall(r"/files/([0-9a-f]{40})", page)).difference(neighbours)
        return found.pop() if len(found) == 1 else None

    async def _window_from(self, mark: Mark | None) -> tuple[list[Commit], bool]:
        """The commits from `mark` on, and whether they are the last."""
        start, first = ({"start": mark.hash}, mark.revision) if mark else ({}, 0)
        end = first + self._size(first)
        # An end fails when it is past the last revision, or on one that Mercurial hides.
        if end < self.estimated_last and (commits := await self._or_none(**start, end=end)):
            return commits, False
        if not self.is_git:
            return await self._read(**start), True
        try:
            commits = await self._read(**start, max_revisions=end - first + 1)
            if commits[-1]["revision"] <= end:
                return commits, True
            # The estimate was too low, so those were the newest commits and not the next ones.
            self.estimated_last = commits[-1]["revision"]
            return await self._read(**start, end=end), False
        except Refusal as refusal:
            if mark and not ((found := await self.find(mark.hash)) and Mark.of(found) == mark):
                raise Shifted from None
            return await self._salvage(first, end, refusal)

    async def _salvage(self, first: int, end: int, refusal: Refusal) -> tuple[list[Commit], bool]:
        """One git commit that Kallithea cannot parse fails every range that holds it. Read around it."""

        async def between(low: int, high: int) -> list[Commit]:
            if found := await self._or_none(start=low, end=high):
                return found
            if low < high:
                middle = (low + high) // 2
                return await between(low, middle) + await between(middle + 1, high)
            # A passing fault must not cost a row, so the commit is asked for twice.
            if found := await self._or_none(start=low, end=high):
                return found
            self.left_out.add(low)
            if len(self.left_out) > MOST_LEFT_OUT:
                raise refusal
            return []

        for back in range(MOST_PROBES):
            if newest := await self._or_none(start=-1 - back, end=-1 - back):
                break
        else:
            raise refusal
        self.estimated_last = newest[0]["revision"] + back
        last = end >= newest[0]["revision"]
        commits = await between(first, self.estimated_last if last else end)
        # All calls fail from the moment that a repository breaks.
        if not commits or not await self.find(commits[-1]["raw_id"]):
            raise refusal
        if not last and commits[-1]["revision"] == first:
            raise refusal
        return commits, last

    def _size(self, revision: int) -> int:
        if not self.is_git or revision <= FULL_WINDOW_DEPTH:
            return WINDOW
        # Below a tenth, the pass that each call makes costs more than its commits do.
        return max(WINDOW * FULL_WINDOW_DEPTH // revision, WINDOW // 10)

    async def _read(self, **args: int | str) -> list[Commit]:
        commits = await self._client.commits(self._id, **args)
        if not commits:
            raise BadReply("Kallithea listed no commits for a repository that has some. Check its log.")
        return commits

    async def _or_none(self, **args: int | str) -> list[Commit] | None:
        try:
            return await self._read(**args)
        except Refusal:
            return None


def _commit_rows(page: str) -> list[tuple[str | None, str]]:
    """The hash and the HTML of each row in a page's table of commits."""
    rows = page.split('<tr id="chg_')[1:]
    # A row's first link is to its own commit. Its message may link to others.
    links = (re.search(r"/changeset/([0-9a-f]{40})", row) for row in rows)
    return [(link[1] if link else None, row) for link, row in zip(links, rows, strict=True)]
