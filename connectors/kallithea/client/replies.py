"""What Kallithea's API answers, as far as it is read. Times are the server's, with no offset."""

from typing import NotRequired, TypedDict


class User(TypedDict):
    user_id: int
    username: str
    firstname: str | None
    lastname: str | None
    email: str | None
    emails: list[str | None]
    active: bool
    admin: bool


# The levels are by name, and also cover what the user may not see.
Rights = TypedDict(
    "Rights",
    {
        "global": list[str],
        "repositories": dict[str, str],
        "repositories_groups": dict[str, str],
        "user_groups": dict[str, str],
    },
)


class Me(User):
    """The user of the API key."""

    permissions: Rights


class UserGroup(TypedDict):
    users_group_id: int
    group_name: str
    active: bool
    owner: str
    members: list[User]


class Grant(TypedDict):
    name: str
    type: str
    permission: str


class RepositoryGroup(TypedDict):
    group_id: int
    group_name: str
    parent_group: str | None
    repositories: list[str]
    owner: str
    members: NotRequired[list[Grant]]


class CreatedGroup(TypedDict):
    repo_group: RepositoryGroup


class Commit(TypedDict):
    raw_id: str
    short_id: str
    revision: int
    message: str
    date: str
    author: str


class Reviewer(TypedDict):
    username: str | None


class Comment(TypedDict):
    comment_id: int
    username: str
    text: str


class Vote(TypedDict):
    status: str
    reviewer: str
    modified_at: str


class PullRequest(TypedDict):
    """`org` is the source and `other` the target. The parts of a ref are its kind, its name and a hash."""

    pull_request_id: int
    url: str
    title: str
    description: str | None
    owner: str
    status: str
    reviewers: list[Reviewer]
    revisions: list[str]
    org_repo_url: str
    org_ref_parts: list[str]
    other_ref_parts: list[str]
    comments: list[Comment]
    statuses: list[Vote]
    created_on: str
    updated_on: str


class Repository(TypedDict):
    """As it is listed."""

    repo_id: int
    repo_name: str
    repo_type: str
    clone_uri: str | None
    private: bool
    created_on: str
    landing_rev: list[str]
    owner: str
    fork_of: str | None
    last_changeset: Commit


class Details(Repository):
    """One repository. Its refs and its pull requests come only when asked for."""

    members: list[Grant]
    followers: list[User]
    branches: NotRequired[dict[str, str]]
    bookmarks: NotRequired[dict[str, str]]
    tags: NotRequired[dict[str, str]]
    pull_requests: NotRequired[list[PullRequest]]


class Node(TypedDict):
    name: str
    type: str


class Gist(TypedDict):
    gist_id: int
    access_id: str
    description: str | None
    expires: float
    created_on: str
