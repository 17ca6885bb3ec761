"""The walk of commits.

A repository's commits are those that its refs reach. So while the refs point where they did, nothing
is read. When they have moved, the newest commits are read, and if those provably are the whole change,
the rest is kept. Otherwise the history is listed again.
"""

from collections.abc import AsyncIterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from connectors import Batch, Kept, Listed, Step, TryLater, Walk
from connectors.kallithea.client import Client, Json, Refusal
from connectors.kallithea.filters import SINCE
from connectors.kallithea.walks import history, reads
from connectors.kallithea.walks.history import History, Mark, Shifted
from connectors.kallithea.walks.pull_requests import source_name
from schema import digest

ATTEMPTS = 3


class Refs(NamedTuple):
    tips: set[str]
    """The commits that a ref is known to point at."""
    fingerprint: str
    """Of those and of the newest commit, which may be on a ref that the API does not show."""


class Tail(NamedTuple):
    """The end of a history that has grown."""

    added: list[Json]
    present: set[str]
    last: Mark


async def commits(walk: Walk[Client]) -> AsyncIterator[Step]:
    people = await reads.linked_people(walk)
    ids = await reads.repository_ids(walk)

    async def steps(repository: Json) -> AsyncIterator[Step]:
        origin_id = ids.get(repository["fork_of"])
        origin = await reads.details(walk, origin_id) if origin_id else None
        async for step in _Part(walk, people, repository, origin).steps():
            yield step

    async for step in reads.each_repository(walk, steps):
        yield step


class _Gone(Exception):
    """The repository was deleted meanwhile."""


class _Part:
    """One repository's commits."""

    def __init__(
        self, walk: Walk[Client], people: reads.People, repository: Json, origin: Json | None
    ) -> None:
        self.walk, self.people, self.repository, self.origin = walk, people, repository, origin
        self.name = reads.part_of(repository)
        self.since = str(walk.filter.get(SINCE.id, ""))
        self.settings = [walk.client.url, str(walk.client.zone), self.since]
        self.refs = self._refs()
        self.authors: Json = {}
        """The user that each author's address was linked to. A change of other users costs nothing."""
        self.mixed = False
        """Whether rows of an earlier state of the history may have been given."""

    async def steps(self) -> AsyncIterator[Step]:
        position, stored = self.walk.position or {}, self.walk.checkpoints.get(self.name)
        mark = None
        if position.get("from") == self.repository["repo_id"] and "refs" in position:
            self.mixed = True
            if position["refs"] == self.refs.fingerprint and self._same_authors(position):
                self.mixed, self.authors = position["mixed"], dict(position["authors"])
                mark = position["mark"] and Mark(*position["mark"])
        elif stored and stored["settings"] == self.settings and self._same_authors(stored):
            if stored["refs"] == self.refs.fingerprint:
                yield Kept(self.name, stored, position=reads.after(self.repository))
                return
            if caught_up := await self._catch_up(stored):
                for step in caught_up:
                    yield step
                return
        with suppress(_Gone):
            async for step in self._list(mark):
                yield step

    async def _catch_up(self, stored: Json) -> list[Step] | None:
        """The steps that add the new commits, or None unless it is proved that nothing else changed."""
        if not stored["last"] or stored["last"][1] < history.TAIL:
            return None  # A short history is as cheap to list.
        read = self._added_in_git if self.repository["repo_type"] == "git" else self._added_in_hg
        with suppress(Refusal, Shifted, _Gone):
            for _ in range(ATTEMPTS):
                source = History(self.walk.client, self.repository)
                if not (tail := await read(source, Mark(*stored["last"]))):
                    break
                # While every old tip is there, so is every old commit.
                if not await source.holds(set(stored["tips"]) - self.refs.tips - tail.present):
                    break
                if not await self._refs_moved():
                    self.authors = dict(stored["authors"])
                    steps = [self._batch(batch, None) for batch in reads.batches(tail.added)]
                    checkpoint = self._checkpoint(tail.last)
                    return [*steps, Kept(self.name, checkpoint, position=reads.after(self.repository))]
        return None

    async def _added_in_git(self, source: History, last: Mark) -> Tail | None:
        """The history grew by a known number. That many unknown commits at its end are all the new ones."""
        tail = await source.newest(history.TAIL)
        growth = tail[-1]["revision"] - last.revision
        if history.TAIL <= growth <= history.WINDOW:
            tail = await source.newest(growth + history.TAIL)
        keyed = {self._key(commit): commit for commit in tail if commit["date"] >= self.since}
        unknown = set(await self.walk.unknown(keyed))
        added = [commit for key, commit in keyed.items() if key in unknown]
        if len(added) != tail[-1]["revision"] - last.revision:
            return None
        return Tail(added, {commit["raw_id"] for commit in tail}, Mark.of(tail[-1]))

    async def _added_in_hg(self, source: History, last: Mark) -> Tail | None:
        """Mercurial appends. The last commit would have another number if one before it had been stripped."""
        if source.estimated_last - last.revision > history.WINDOW:
            return None
        added = [commit async for window in source.windows(last) for commit in window]
        return Tail(added, {last.hash}, Mark.of(added[-1]) if added else last)

    async def _list(self, mark: Mark | None) -> AsyncIterator[Step]:
        for _ in range(ATTEMPTS):
            if not self.refs.tips:
                yield Listed(self.name, self._checkpoint(None), position=reads.after(self.repository))
                return
            source, tips = History(self.walk.client, self.repository), self.refs.tips
            calls = 1 if mark else 0
            try:
                async for window in source.windows(mark):
                    calls += 1
                    for batch in reads.batches(window):
                        mark = Mark.of(batch[-1])
                        yield self._batch(batch, mark)
            except Refusal as refusal:
                if not await self._refs_moved():
                    raise reads.Broken(f'asked for its commits, Kallithea says "{refusal.said}"') from None
            except Shifted:
                await self._refs_moved()
            else:
                moved = await self._refs_moved()
                self.mixed |= moved
                # Added commits cannot slip between two windows unnoticed, unless others were dropped.
                if not moved or calls == 1 or await source.holds(tips - self.refs.tips):
                    yield Listed(self.name, self._checkpoint(mark), position=reads.after(self.repository))
                    return
            self.mixed |= mark is not None
            mark = None
        raise TryLater(
            f"The history of {self.repository['repo_name']} in Kallithea kept changing while it was read. "
            "Try again later."
        )

    async def _refs_moved(self) -> bool:
        """Read the refs again: a checkpoint must describe the very history that was listed."""
        before, fresh = self.refs, await reads.fresh_details(self.walk, self.repository["repo_id"])
        if fresh is None:
            raise _Gone
        self.repository = fresh
        self.refs = self._refs()
        return self.refs != before

    def _refs(self) -> Refs:
        repository = self.repository
        tips = {commit for names in reads.refs(repository).values() for commit in names.values()}
        if repository["repo_type"] == "git":
            # A pull request has a ref of its own in its source, which outlives the branch.
            tips |= {
                request["org_ref_parts"][2]
                for target in filter(None, [repository, self.origin])
                for request in target.get("pull_requests", ())
                if source_name(request, target) == repository["repo_name"]
            }
        tips = {commit for commit in tips if commit.strip("0")}
        return Refs(tips, digest(" ".join([*sorted(tips), repository["last_changeset"]["raw_id"]])))

    def _same_authors(self, earlier: Json) -> bool:
        return all(self.people.author(address) == user for address, user in earlier["authors"].items())

    def _checkpoint(self, last: Mark | None) -> Json | None:
        if self.mixed:
            return None  # The next walk lists the history again, and removes what is left over.
        return {
            "settings": self.settings,
            "authors": self.authors,
            "refs": self.refs.fingerprint,
            "tips": sorted(self.refs.tips),
            "last": last and list(last),
        }

    def _batch(self, found: list[Json], mark: Mark | None) -> Batch:
        # The server's own date filter hides the parents of a commit with an earlier date.
        wanted = [commit for commit in found if commit["date"] >= self.since]
        page = self.walk.client.repository_page(self.repository, "changeset/")
        records = [self._record(commit, page) for commit in wanted]
        position = {
            "from": self.repository["repo_id"],
            "refs": self.refs.fingerprint,
            "mark": mark and list(mark),
            "authors": dict(self.authors),
            "mixed": self.mixed,
        }
        return Batch(records, self.name, position=position)

    def _key(self, commit: Json) -> tuple[int, str]:
        return self.repository["repo_id"], commit["raw_id"]

    def _record(self, commit: Json, page: str) -> Json:
        name, email = _split_author(commit["author"])
        address, message = (email or name).lower(), commit["message"].strip()
        user = self.authors[address] = self.people.author(address)
        return commit | {
            "key": self._key(commit),
            "subject": message.partition("\n")[0] or commit["short_id"],
            "message": message,
            "committed": self.walk.client.moment(commit["date"]),
            "author_name": name or None,
            "author_email": email,
            "author_id": user,
            "page": page + commit["raw_id"],
            "repo_id": self.repository["repo_id"],
        }


@lru_cache(maxsize=1024)
def _split_author(author: str) -> tuple[str, str | None]:
    """Git gives "Name <address>". Mercurial takes any text, often a bare name or address."""
    name, bracket, rest = author.partition("<")
    if bracket:
        return name.strip(), rest.partition(">")[0].strip() or None
    return author.strip(), author.strip() if "@" in author else None
