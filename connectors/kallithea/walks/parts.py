"""Most types have one part for each repository. A check by the watcher reads only some of them."""

import json
from collections.abc import AsyncIterator, Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, TypedDict

from connectors import Batch, Kept, Listed, Skipped, Step, Unreadable, Walk
from connectors.kallithea import hook
from connectors.kallithea.client import Client
from connectors.kallithea.client.replies import Details, Repository, User
from connectors.kallithea.walks import reads
from schema import Record, digest

TURNS = 5
"""A regular check reads one in so many of the repositories that show no sign of a change."""

Position = TypedDict("Position", {"from": int})
"""The id of the repository to carry on from. A type that can resume within one adds keys of its own."""


class Checkpoint(TypedDict):
    """What a check needs in order to pass over a repository, around what the type's own steps gave."""

    listing: str
    open: list[int]
    """The numbers of its open pull requests."""
    followers: list[User]
    """Only for an ordinary key, which knows these users from nowhere else."""
    own: object


def name(repository: Repository) -> str:
    return str(repository["repo_id"])


def stored(checkpoints: Mapping[str, Any], repository: Repository) -> Any:
    """The checkpoint that the type's own steps gave for the repository, or None."""
    found = checkpoints.get(name(repository))
    return found["own"] if found and _is_wrapped(found) else found


def passed_over(walk: Walk[Client], listed: Repository) -> Checkpoint | None:
    """The repository's checkpoint if this walk does not read it. All types decide alike, and share reads."""
    check, checkpoint = walk.check, walk.checkpoints.get(name(listed))
    if check is None or not _is_wrapped(checkpoint):
        return None
    known: Checkpoint = walk.checkpoints[name(listed)]
    subjects = hook.named(listed["repo_name"]), hook.numbered(listed["repo_id"])
    if any(map(check.hinted, [*subjects, *map(hook.pull_request, known["open"])])):
        return None
    if check.turn is None:
        return known
    its_turn = (listed["repo_id"] - check.turn) % TURNS == 0
    return None if its_turn or known["open"] or known["listing"] != _digest(listed) else known


async def each_repository(
    walk: Walk[Client], steps: Callable[[Details], AsyncIterator[Step]]
) -> AsyncIterator[Step]:
    """`steps` ends with `Listed` or `Kept`, unless the repository is gone or it raises `Broken`.

    A repository that it gives no checkpoint is read by the next check, whatever that is about.
    """
    position: Position | None = walk.position
    admin = (await reads.me(walk))["admin"]
    for listed in await reads.repositories(walk):
        done: Position = {"from": listed["repo_id"] + 1}
        if position and listed["repo_id"] < position["from"]:
            continue
        if passed_over(walk, listed):
            yield Skipped(name(listed), position=done)
            continue
        if not (repository := await reads.details(walk, listed["repo_id"])):
            continue
        try:
            async for step in steps(repository):
                if isinstance(step, Listed | Kept):
                    wrapped = _wrap(step.checkpoint, listed, repository, admin)
                    step = replace(step, checkpoint=wrapped, position=done)
                yield step
        except reads.Broken as broken:
            reason = f"The repository {listed['repo_name']} cannot be read: {broken}. Check Kallithea's log."
            yield Unreadable(name(listed), reason, position=done)


def each_repository_whole(
    walk: Walk[Client], records: Callable[[Details], Iterable[Record]]
) -> AsyncIterator[Step]:
    """For the rows that come out of a repository's details alone."""

    async def steps(repository: Details) -> AsyncIterator[Step]:
        for batch in reads.batches(records(repository)):
            yield Batch(batch, name(repository))
        yield Listed(name(repository), {})

    return each_repository(walk, steps)


def _wrap(own: object, listed: Repository, repository: Details, admin: bool) -> Checkpoint | None:
    if own is None:
        return None
    requests = repository.get("pull_requests", ())
    return {
        "listing": _digest(listed),
        "open": [each["pull_request_id"] for each in requests if each["status"] != "closed"],
        "followers": [] if admin else list(map(_declared, repository["followers"])),
        "own": own,
    }


def _declared(user: Any) -> Any:
    """Old servers add each follower's API key."""
    return {key: user[key] for key in User.__annotations__}


def _is_wrapped(checkpoint: object) -> bool:
    """Release 1.0.0 stored the type's own checkpoint alone."""
    return isinstance(checkpoint, dict) and "own" in checkpoint


def _digest(listed: Repository) -> str:
    return digest(json.dumps(listed, sort_keys=True))
