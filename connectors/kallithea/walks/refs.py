"""Walks of branches and tags."""

from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from typing import TypedDict

from connectors import Batch, Listed, Step, Walk
from connectors.kallithea.client import Client, Refusal
from connectors.kallithea.client.history import MOST_PROBES, History, Shifted
from connectors.kallithea.client.replies import Details
from connectors.kallithea.walks import parts, reads
from connectors.kallithea.walks.texts import references
from schema import Record, digest

_SHORT = 12


class TagCheckpoint(TypedDict):
    """What the hashes of a repository's tags have turned out to be. That never changes."""

    commits: list[str]
    """The starts of those that are commits."""
    others: dict[str, str | None]
    """The commit that each of the rest leads to, if any."""


def branches(walk: Walk[Client]) -> AsyncIterator[Step]:
    def records(repository: Details) -> Iterator[Record]:
        for kind in ("branch", "bookmark"):
            for name, commit in reads.refs(repository)[kind].items():
                yield {
                    **_record(walk.client, repository, kind, name, commit),
                    "references": references(ref=name),
                }

    return parts.each_repository_whole(walk, records)


def tags(walk: Walk[Client]) -> AsyncIterator[Step]:
    async def steps(repository: Details) -> AsyncIterator[Step]:
        found, is_git = reads.refs(repository)["tag"], repository["repo_type"] == "git"
        checkpoint = await _follow(walk, repository, set(found.values()) if is_git else set())
        records = []
        for name, target in found.items():
            if is_git or name != "tip":
                commit = checkpoint["others"].get(target, target)
                record = _record(walk.client, repository, "tag", name, commit or target)
                unlinked = {"commit": None, "page": walk.client.repository_page(repository)}
                records.append(record if commit else {**record, **unlinked})
        for batch in reads.batches(records):
            yield Batch(batch, parts.name(repository))
        yield Listed(parts.name(repository), checkpoint)

    return parts.each_repository(walk, steps)


async def _follow(walk: Walk[Client], repository: Details, hashes: set[str]) -> TagCheckpoint:
    """A git tag can be on another tag, a file or a tree, and Kallithea then gives the hash of that."""
    empty: TagCheckpoint = {"commits": [], "others": {}}
    stored: TagCheckpoint = parts.stored(walk.earlier_checkpoints, repository) or empty
    # A passing fault looks like a tag on a file, so the daily walk asks about those again.
    others = {
        each: commit
        for each, commit in stored["others"].items()
        if each in hashes and (commit or parts.name(repository) in walk.checkpoints)
    }
    commits = {*stored["commits"], *(head[:_SHORT] for head in repository["branches"].values())}
    unknown = {each for each in hashes if each[:_SHORT] not in commits and each not in others}
    history = History(walk.client, repository)
    # A thousand commits cost the server about as much as one more call.
    if len(unknown) > max(MOST_PROBES, history.estimated_last // 1000):
        with suppress(Refusal, Shifted):
            async for window in history.windows(None):
                unknown -= {commit["raw_id"] for commit in window}
    for each in sorted(unknown):
        try:
            if (commit := await walk.client.commit_hash(repository["repo_id"], each)) != each:
                others[each] = commit
        except Refusal:
            others[each] = None
    return {"commits": sorted(each[:_SHORT] for each in hashes - others.keys()), "others": others}


def _record(client: Client, repository: Details, kind: str, name: str, commit: str) -> Record:
    repo_id = repository["repo_id"]
    return {
        "key": (repo_id, kind, digest(name)),
        "name": name,
        "kind": kind,
        "hash": commit,
        "page": client.repository_page(repository, "changeset", commit),
        "repo_id": repo_id,
        "commit": (repo_id, commit),
    }
