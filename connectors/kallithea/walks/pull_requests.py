"""Walks of pull requests, their comments and their votes. All come with the target repository's details."""

from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from itertools import groupby
from urllib.parse import unquote, urlsplit

from connectors import Step, Walk
from connectors.kallithea.client import Client, Json
from connectors.kallithea.types import VOTES
from connectors.kallithea.walks import reads


def source_name(request: Json, target: Json) -> str:
    """The source repository comes only as a clone address. The request's own path shows the site's prefix."""
    prefix = unquote(request["url"]).partition(f"/{target['repo_name']}/pull-request/")[0]
    return unquote(urlsplit(str(request["org_repo_url"])).path).removeprefix(f"{prefix}/").lstrip("/")


def _reviewers(request: Json) -> list[str]:
    return sorted(reviewer["username"] for reviewer in request["reviewers"] if reviewer["username"])


def _verdict(votes: list[str | None]) -> str:
    if votes and all(vote == "approved" for vote in votes):
        return "approved"
    return "rejected" if "rejected" in votes else "under_review"


def _each(walk: Walk[Client], records: Callable[[Json, Json], Iterable[Json]]) -> AsyncIterator[Step]:
    def of_repository(target: Json) -> Iterator[Json]:
        if "pull_requests" not in target:
            raise reads.Broken("Kallithea fails to list its pull requests, as when an author was deleted")
        for request in target["pull_requests"]:
            number = request["pull_request_id"]
            page = walk.client.repository_page(target, "pull-request", number)
            for record in records(request | {"page": page}, target):
                yield {"pull_request_id": number, "page": page} | record

    return reads.each_repository_whole(walk, of_repository)


async def pull_requests(walk: Walk[Client]) -> AsyncIterator[Step]:
    people, ids = await reads.people(walk), await reads.repository_ids(walk)

    def records(request: Json, target: Json) -> Iterator[Json]:
        source_id, reviewers = ids.get(source_name(request, target)), _reviewers(request)
        latest = {vote["reviewer"]: vote["status"] for vote in request["statuses"]}
        closed = request["status"] == "closed"
        pending = [name for name in reviewers if latest.get(name) not in ("approved", "rejected")]
        yield request | {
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

    async for step in _each(walk, records):
        yield step


async def comments(walk: Walk[Client]) -> AsyncIterator[Step]:
    people = await reads.linked_people(walk)

    def records(request: Json, target: Json) -> Iterator[Json]:
        for comment in request["comments"]:
            # Opening, voting and closing each leave an empty comment.
            if text := comment["text"].strip():
                yield comment | {
                    "title": f"{comment['username']}: {text.splitlines()[0][:100]}",
                    "page": f"{request['page']}#comment-{comment['comment_id']}",
                    "author_id": people.id(comment["username"]),
                }

    async for step in _each(walk, records):
        yield step


async def reviews(walk: Walk[Client]) -> AsyncIterator[Step]:
    people = await reads.linked_people(walk)

    def records(request: Json, target: Json) -> Iterator[Json]:
        votes, number = _votes(request), request["pull_request_id"]
        latest = {vote["reviewer"]: vote for vote in votes}
        in_that_second: Counter[str] = Counter()
        for vote in votes:
            name, second = vote["reviewer"], "".join(filter(str.isdigit, vote["modified_at"]))
            in_that_second[second] += 1
            yield vote | {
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


def _votes(request: Json) -> list[Json]:
    """Kallithea repeats each vote once for every commit of the pull request."""
    runs = groupby(request["statuses"], key=lambda vote: (vote["reviewer"], vote["status"]))
    return [vote for _, run in runs for vote in list(run)[:: len(request["revisions"]) or 1]]
