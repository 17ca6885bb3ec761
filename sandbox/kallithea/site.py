"""Everything that the server holds, filled with the sample data."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import count

from sandbox.kallithea import sample
from sandbox.kallithea.repository import Json, Repository


@dataclass
class PullRequest:
    id: int
    title: str
    description: str
    owner: Json
    source: Repository
    target: Repository
    branch: str
    revisions: list[str]
    ancestor: str | None
    created: float
    closed: float | None = None
    reviewers: list[Json] = field(default_factory=list)
    comments: list[tuple[int, Json, str]] = field(default_factory=list)
    votes: list[tuple[float, Json, str]] = field(default_factory=list)


class Site:
    """Things refer to each other directly, so that a rename shows wherever the API gives a name."""

    def __init__(self, now: float) -> None:
        self._ids: defaultdict[str, count[int]] = defaultdict(lambda: count(1), user=count(2))
        self.users: list[Json] = []
        self.user_groups: list[Json] = []
        self.groups: list[Json] = []
        self.repositories: list[Repository] = []
        self.pull_requests: list[PullRequest] = []
        self.gists: list[Json] = []
        self._fill(now)

    def user(self, name: str) -> Json:
        return next(user for user in self.users if user["username"] == name)

    def repository(self, name: str) -> Repository:
        return next(repository for repository in self.repositories if repository.name == name)

    def add_user(self, name: str, first: str, last: str, active: bool = True, admin: bool = False) -> Json:
        email = f"{name}@example.org"
        user = {"user_id": next(self._ids["user"]), "username": name, "firstname": first, "lastname": last}
        self.users.append(user | {"email": email, "emails": [email], "active": active, "admin": admin})
        return self.users[-1]

    def add_group(self, path: str, description: str) -> Json:
        self.groups.append({"id": next(self._ids["group"]), "path": path, "description": description})
        return self.groups[-1]

    def add_repository(self, name: str, kind: str, description: str, owner: Json, now: float) -> Repository:
        self.repositories.append(
            Repository(next(self._ids["repository"]), name, kind, description, owner, now)
        )
        return self.repositories[-1]

    def delete_repository(self, doomed: Repository) -> None:
        self.repositories = [other for other in self.repositories if other is not doomed]
        self.pull_requests = [r for r in self.pull_requests if doomed.id not in (r.source.id, r.target.id)]
        for fork in self.repositories:
            if fork.origin is doomed:
                fork.origin = None

    def add_gist(self, owner: Json, description: str, now: float) -> None:
        self.gists.append(
            {"id": next(self._ids["gist"]), "owner": owner, "description": description, "at": now}
        )

    def open_pull_request(
        self, title: str, description: str, source: Repository, target: Repository, branch: str, now: float
    ) -> PullRequest:
        head, owner = source.branches[branch], self.user("bob")
        new = source.ancestors(head) - target.ancestors(target.branches[target.main])
        revisions = [commit.hash for commit in source.history() if commit.hash in new]
        number, ancestor = next(self._ids["pull request"]), source.commits[revisions[0]].parent
        request = PullRequest(
            number, title, description, owner, source, target, branch, revisions, ancestor, now
        )
        if source.kind == "git":
            source.hidden_refs[f"pull/{number}/head"] = head
        self.pull_requests.append(request)
        self.comment(request, owner, "", "under_review", now)
        return request

    def comment(self, request: PullRequest, user: Json, text: str, vote: str | None, now: float) -> None:
        request.comments.append((next(self._ids["comment"]), user, text))
        if vote:
            request.votes.append((now, user, vote))

    def _fill(self, now: float) -> None:
        self.add_user("admin", "Kallithea", "Admin", admin=True)
        for name, first, last, active in sample.USERS:
            self.add_user(name, first, last, active)
        for number, (name, description, active, members) in enumerate(sample.USER_GROUPS, 1):
            group = {"users_group_id": number, "group_name": name, "group_description": description}
            self.user_groups.append(group | {"active": active, "members": [self.user(m) for m in members]})
        for path, description in sample.REPOSITORY_GROUPS:
            self.add_group(path, description)
        for name, kind, description, private, history in sample.REPOSITORIES:
            repository = self.add_repository(name, kind, description, self.user("alice"), now)
            repository.private = private
            _replay(repository, history)
        name, origin_name, owner = sample.FORK
        origin = self.repository(origin_name)
        origin.group_rights[1] = "repository.write"
        fork = self.add_repository(name, origin.kind, name, self.user(owner), now)
        self.repositories[-1] = replace(
            fork,
            origin=origin,
            commits=dict(origin.commits),
            branches=dict(origin.branches),
            tags=dict(origin.tags),
        )
        for wanted in sample.PULL_REQUESTS:
            source, target = self.repository(wanted.source), self.repository(wanted.target)
            request = self.open_pull_request(wanted.title, wanted.description, source, target, "feature", now)
            request.reviewers = [self.user(name) for name in wanted.reviewers]
            for name, text, vote in wanted.comments:
                self.comment(request, self.user(name), text, vote, now)
            if wanted.closed:
                self.comment(request, request.owner, "", None, now)
                request.closed = now
        for owner, description in sample.GISTS:
            self.add_gist(self.user(owner), description, now)


def _replay(repository: Repository, history: list[sample.Change]) -> None:
    for change in history:
        when = sample.FIRST_DAY + change.day * sample.DAY
        tip = repository.commit(
            change.message, when, branch=change.branch, path=change.path, author=change.author
        )
    if any(change.branch for change in history):
        repository.tags["v1.0"] = tip
        if repository.kind == "hg":
            repository.commit(f"Added tag v1.0 for changeset {tip[:12]}", when + sample.DAY, path=".hgtags")
