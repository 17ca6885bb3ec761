"""How each type is read."""

from connectors import Stream
from connectors.kallithea import types
from connectors.kallithea.walks import commits, files, people, pull_requests, refs, repositories

STREAMS = (
    Stream(types.REPOSITORY, repositories.repositories),
    Stream(types.REPOSITORY_GROUP, repositories.groups),
    Stream(types.USER, people.users),
    Stream(types.USER_GROUP, people.user_groups),
    Stream(types.PERMISSION, repositories.permissions),
    Stream(types.BRANCH, refs.branches),
    Stream(types.TAG, refs.tags),
    Stream(types.COMMIT, commits.commits),
    Stream(types.PULL_REQUEST, pull_requests.pull_requests),
    Stream(types.COMMENT, pull_requests.comments),
    Stream(types.REVIEW, pull_requests.reviews),
    Stream(types.GIST, people.gists),
    Stream(types.FILE, files.files),
)
