"""The walk of commits.

A repository's commits are those that its refs reach. So while the refs point where they did, nothing
is read. When they have moved, and once a day, the end of the history is read. If that provably shows
the whole change, the rest is kept. Otherwise the history is listed again.
"""

from collections.abc import AsyncIterator
from contextlib import suppress
from typing import NamedTuple, TypedDict

from connectors import Batch, Kept, Listed, Removed, Step, TryLater, Walk
from connectors.kallithea.client import Client, Refusal
from connectors.kallithea.client.history import History, Mark, Shifted
from connectors.kallithea.client.replies import Commit, Details
from connectors.kallithea.filters import SINCE
from connectors.kallithea.walks import parts, reads
from connectors.kallithea.walks.changes import Comparison
from connectors.kallithea.walks.people import People
from connectors.kallithea.walks.sources import Sources
from connectors.kallithea.walks.texts import references, split_author
from schema import Record, digest

ATTEMPTS = 3
SHORT = 100
"""A history below this length is as cheap to list as to compare."""
REMEMBERED = 300
"""How many of the newest commits a checkpoint names. A rewrite that goes deeper costs a full listing."""


class Progress(TypedDict):
    """What is known of a history that has been listed up to some place."""

    refs: str
    authors: dict[str, int | None]
    """The user that each author's address was linked to. A change of other users costs nothing."""
    recent: list[tuple[str, int, str]]
    """The marks of the last commits."""
    count: int
    left_out: list[tuple[int, str]]
    """The revision of each commit that Kallithea fails on, and words that name it."""


class Checkpoint(Progress):
    settings: list[str]
    tips: list[str]


Position = TypedDict("Position", {"from": int, "progress": Progress, "mixed": bool})


class Refs(NamedTuple):
    tips: set[str]
    """The commits that a ref is known to point at."""
    fingerprint: str
    """Of those and of the newest commit, which may be on a ref that the API does not show."""


async def commits(walk: Walk[Client]) -> AsyncIterator[Step]:
    people, ids = await People.linked(walk), await reads.repository_ids(walk)
    sources = await Sources.read(walk)

    async def steps(repository: Details) -> AsyncIterator[Step]:
        origin_id = ids.get(repository["fork_of"]) if repository["repo_type"] == "git" else None
        origin = await reads.details(walk, origin_id) if origin_id else None
        with suppress(_Gone):
            async for step in _Part(walk, people, sources, repository, origin).steps():
                yield step

    async for step in parts.each_repository(walk, steps):
        yield step


class _Gone(Exception):
    """The repository was deleted meanwhile."""


class _Part:
    """One repository's commits."""

    def __init__(
        self,
        walk: Walk[Client],
        people: People,
        sources: Sources,
        repository: Details,
        origin: Details | None,
    ) -> None:
        self.walk, self.people, self.sources = walk, people, sources
        self.repository, self.origin = repository, origin
        self.name = parts.name(repository)
        self.since = str(walk.filter.get(SINCE.id, ""))
        self.settings = [walk.client.url, str(walk.client.zone), self.since]
        self.refs = self._refs()
        self.authors: dict[str, int | None] = {}
        self.recent: list[Mark] = []
        self.count = 0
        self.left_out: dict[int, str] = {}
        self.mixed = False
        """Whether rows of an earlier state of the history may have been given."""

    async def steps(self) -> AsyncIterator[Step]:
        position: Position | None = self.walk.position
        stored: Checkpoint | None = parts.stored(self.walk.earlier_checkpoints, self.repository)
        if position and position["from"] == self.repository["repo_id"] and len(position) > 1:
            self.mixed = True
            progress = position.get("progress")
            if progress and progress["refs"] == self.refs.fingerprint and self._same_authors(progress):
                self.mixed = position["mixed"]
                self._restore(progress)
        elif (
            stored
            and "recent" in stored
            and stored["settings"] == self.settings
            and self._same_authors(stored)
        ):
            unmoved = stored["refs"] == self.refs.fingerprint
            if unmoved and self.name in self.walk.checkpoints:
                self._restore(stored)
                yield self._end(Kept)
                return
            if (unmoved or stored["count"] >= SHORT) and (caught_up := await self._catch_up(stored)):
                for step in caught_up:
                    yield step
                return
        async for step in self._list():
            yield step

    async def _catch_up(self, stored: Checkpoint) -> list[Step] | None:
        """The steps from the stored history to the present one, or None if it has to be listed."""
        recent = [Mark(*mark) for mark in stored["recent"]]
        with suppress(Refusal):
            for _ in range(ATTEMPTS if recent else 0):
                source = History(self.walk.client, self.repository)
                comparison = Comparison(source, recent, set(stored["tips"]), self.since, self._unknown)
                if not (change := await comparison.change(self.refs.tips, self.repository["branches"])):
                    break
                daily = self.name not in self.walk.checkpoints
                if (
                    daily
                    and not source.is_git
                    and not await source.shows_before(recent[-1].hash, stored["count"] - 1)
                ):
                    break
                changed = change.added or change.gone or stored["refs"] != self.refs.fingerprint
                if changed and await self._refs_moved():
                    continue
                self._restore(stored)
                self.recent = change.recent[-REMEMBERED:]
                self.count += len(change.added) - len(change.gone)
                self.left_out = {n: words for n, words in self.left_out.items() if n < change.parted.revision}
                await self._note_left_out(source, change.recent)
                steps: list[Step] = [
                    Batch(self._records(each), self.name) for each in reads.batches(change.added)
                ]
                if change.gone:
                    steps.append(Removed([self._key(commit) for commit in sorted(change.gone)]))
                return [*steps, self._end(Kept)]
        return None

    async def _list(self) -> AsyncIterator[Step]:
        for _ in range(ATTEMPTS):
            if not self.refs.tips:
                yield self._end(Listed)
                return
            source, tips = History(self.walk.client, self.repository), self.refs.tips
            calls = 1 if self.recent else 0
            try:
                async for window in source.windows(self.recent[-1] if self.recent else None):
                    calls += 1
                    await self._note_left_out(source, [*self.recent[-1:], *map(Mark.of, window)])
                    for batch in reads.batches(window):
                        self.recent = [*self.recent, *map(Mark.of, batch[-REMEMBERED:])][-REMEMBERED:]
                        self.count += len(batch)
                        yield Batch(self._records(batch), self.name, position=self._position())
            except Refusal as refusal:
                if not await self._refs_moved():
                    raise reads.Broken(f'asked for its commits, Kallithea says "{refusal.said}"') from None
            except Shifted:
                await self._refs_moved()
            else:
                moved = await self._refs_moved()
                self.mixed |= moved
                # Added commits cannot slip between two windows unnoticed, unless others were dropped.
                # Around a commit that is left out, the calls do not overlap.
                if not moved or (
                    not self.left_out and (calls == 1 or await source.holds(tips - self.refs.tips))
                ):
                    yield self._end(Listed)
                    return
            self.mixed |= bool(self.recent)
            self.recent, self.count, self.left_out = [], 0, {}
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
                if self.sources.name(request, target) == repository["repo_name"]
            }
        tips = {commit for commit in tips if commit.strip("0")}
        return Refs(tips, digest(" ".join([*sorted(tips), repository["last_changeset"]["raw_id"]])))

    def _same_authors(self, earlier: Progress) -> bool:
        return all(self.people.author(address) == user for address, user in earlier["authors"].items())

    async def _unknown(self, hashes: set[str]) -> set[str]:
        unknown = set(await self.walk.unknown(map(self._key, hashes)))
        return {commit for commit in hashes if self._key(commit) in unknown}

    async def _note_left_out(self, source: History, around: list[Mark]) -> None:
        for revision in sorted(source.left_out - self.left_out.keys()):
            hashes = {mark.revision: mark.hash for mark in around}
            after = f" (after {hashes[revision - 1]})" if revision - 1 in hashes else ""
            self.left_out[revision] = (
                await source.hash_of(revision, hashes.values()) or f"revision {revision}{after}"
            )

    def _restore(self, progress: Progress) -> None:
        self.authors, self.count = dict(progress["authors"]), progress["count"]
        self.recent, self.left_out = [Mark(*mark) for mark in progress["recent"]], dict(progress["left_out"])

    def _progress(self) -> Progress:
        recent = self.recent if self.count >= SHORT else self.recent[-1:]
        return {
            "refs": self.refs.fingerprint,
            "authors": dict(self.authors),
            "recent": [(mark.hash, mark.revision, mark.date) for mark in recent],
            "count": self.count,
            "left_out": sorted(self.left_out.items()),
        }

    def _position(self) -> Position:
        return {"from": self.repository["repo_id"], "progress": self._progress(), "mixed": self.mixed}

    def _end(self, kind: type[Listed | Kept]) -> Step:
        checkpoint: Checkpoint = {
            **self._progress(),
            "settings": self.settings,
            "tips": sorted(self.refs.tips),
        }
        warning = (
            f"Commits of {self.repository['repo_name']} are left out, because Kallithea cannot parse them: "
            f"{', '.join(self.left_out.values())}. Its log gives the cause."
        )
        # With no checkpoint, the next walk lists the history again and removes what is left over.
        return kind(self.name, None if self.mixed else checkpoint, warning=warning if self.left_out else None)

    def _key(self, commit: str) -> tuple[int, str]:
        return self.repository["repo_id"], commit

    def _records(self, found: list[Commit]) -> list[Record]:
        page = self.walk.client.repository_page(self.repository, "changeset/")
        # The server's own date filter hides the parents of a commit with an earlier date.
        return [self._record(commit, page) for commit in found if str(commit["date"]) >= self.since]

    def _record(self, commit: Commit, page: str) -> Record:
        name, email = split_author(str(commit["author"] or ""))
        address, message = (email or name).lower(), str(commit["message"] or "").strip()
        user = self.authors[address] = self.people.author(address)
        return {
            **commit,
            "key": self._key(commit["raw_id"]),
            "subject": message.partition("\n")[0] or commit["short_id"],
            "message": message,
            "references": references(message),
            "committed": self.walk.client.moment(commit["date"]),
            "author_name": name or None,
            "author_email": email,
            "author_id": user,
            "page": page + commit["raw_id"],
            "repo_id": self.repository["repo_id"],
        }
