"""Walks of pull requests, their comments and their votes. All come with the target repository's details."""

from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from itertools import groupby

from connectors import Batch, Listed, Step, Walk
from connectors.kallithea.client import Client
from connectors.kallithea.client.replies import Details, PullRequest, Vote
from connectors.kallithea.types import VOTES
from connectors.kallithea.walks import parts, reads
from connectors.kallithea.walks.merges import Merges
from connectors.kallithea.walks.people import People
from connectors.kallithea.walks.sources import Sources
from connectors.kallithea.walks.texts import references
from schema import Record


def _reviewers(request: PullRequest) -> list[str]:
    return sorted(reviewer["username"] for reviewer in request["reviewers"] if reviewer["username"])


def _verdict(votes: list[str | None]) -> str:
    if votes and all(vote == "approved" for vote in votes):
        return "approved"
    return "rejected" if "rejected" in votes else "under_review"


def _requests(target: Details) -> list[PullRequest]:
    if "pull_requests" not in target:
        raise reads.Broken("Kallithea fails to list its pull requests, as when an author was deleted")
    return target["pull_requests"]


def _page(client: Client, request: PullRequest, target: Details) -> str:
    return client.repository_page(target, "pull-request", request["pull_request_id"])


def _each(walk: Walk[Client], records: Callable[[PullRequest, str], Iterable[Record]]) -> AsyncIterator[Step]:
    """`records` is given a pull request and the address of its page."""

    def of_repository(target: Details) -> Iterator[Record]:
        for request in _requests(target):
            page = _page(walk.client, request, target)
            for record in records(request, page):
                yield {"pull_request_id": request["pull_request_id"], "page": page, **record}

    return parts.each_repository_whole(walk, of_repository)


async def pull_requests(walk: Walk[Client]) -> AsyncIterator[Step]:
    people, ids, sources = await People.read(walk), await reads.repository_ids(walk), await Sources.read(walk)

    def record(request: PullRequest, target: Details, merged: bool) -> Record:
        source_id, reviewers = ids.get(sources.name(request, target)), _reviewers(request)
        latest = {vote["reviewer"]: vote["status"] for vote in request["statuses"]}
        closed = request["status"] == "closed"
        pending = [name for name in reviewers if latest.get(name) not in ("approved", "rejected")]
        return {
            **request,
            "page": _page(walk.client, request, target),
            "merged": merged,
            "references": references(
                f"{request['title']}\n{request['description'] or ''}", request["org_ref_parts"][1]
            ),
            "verdict": _verdict([latest.get(name) for name in reviewers]),
            "source_ref": request["org_ref_parts"][1],
            "target_ref": request["other_ref_parts"][1],
            "commit_count": len(request["revisions"]),
            "created": walk.client.moment(request["created_on"]),
            # Nothing but closing moves updated_on.
            "closed": walk.client.moment(request["updated_on"]) if closed else None,
            "repo_id": target["repo_id"],
            "source_id": source_id,
            "commits": [(source_id, commit) for commit in request["revisions"] if source_id],
            "author_id": people.id(request["owner"]),
            "author_email": people.email(request["owner"]),
            "reviewer_names": ", ".join(reviewers),
            "reviewer_ids": [people.id(name) for name in reviewers],
            "reviewer_emails": [people.email(name) for name in reviewers],
            "pending_ids": [people.id(name) for name in pending if not closed],
        }

    async def steps(target: Details) -> AsyncIterator[Step]:
        requests = _requests(target)
        merges = Merges(walk.client, target, parts.stored(walk.earlier_checkpoints, target))
        await merges.update(requests)
        for batch in reads.batches(record(each, target, merges.is_merged(each)) for each in requests):
            yield Batch(batch, parts.name(target))
        yield Listed(parts.name(target), merges.checkpoint, warning=merges.warning)

    async for step in parts.each_repository(walk, steps):
        yield step


async def comments(walk: Walk[Client]) -> AsyncIterator[Step]:
    people = await People.linked(walk)

    def records(request: PullRequest, page: str) -> Iterator[Record]:
        for comment in request["comments"]:
            # Opening, voting and closing each leave an empty comment.
            if text := str(comment["text"] or "").strip():
                yield {
                    **comment,
                    "title": f"{comment['username']}: {text.splitlines()[0][:100]}",
                    "page": f"{page}#comment-{comment['comment_id']}",
                    "author_id": people.id(comment["username"]),
                }

    async for step in _each(walk, records):
        yield step


async def reviews(walk: Walk[Client]) -> AsyncIterator[Step]:
    people = await People.linked(walk)

    def records(request: PullRequest, page: str) -> Iterator[Record]:
        votes, number = _votes(request), request["pull_request_id"]
        latest = {vote["reviewer"]: vote for vote in votes}
        in_that_second: Counter[str] = Counter()
        for vote in votes:
            name, second = vote["reviewer"], "".join(filter(str.isdigit, vote["modified_at"]))
            in_that_second[second] += 1
            yield {
                **vote,
                # Votes have no id. Their time survives a user's rename and the deletion of an earlier vote.
                "key": (number, second, in_that_second[second]),
                "title": f"{name}: {VOTES.get(vote['status'], vote['status'])} (#{number})",
                "voted": walk.client.moment(vote["modified_at"]),
                "latest": latest[name] is vote,
                "counts": latest[name] is vote and name in _reviewers(request),
                "reviewer_id": people.id(name),
            }

    async for step in _each(walk, records):
        yield step


def _votes(request: PullRequest) -> list[Vote]:
    """Kallithea repeats each vote once for every commit of the pull request."""
    runs = groupby(request["statuses"], key=lambda vote: (vote["reviewer"], vote["status"]))
    return [vote for _, run in runs for vote in list(run)[:: len(request["revisions"]) or 1]]
