"""The filters, their options, and which repositories they choose."""

from collections.abc import Mapping
from typing import Any

from connectors import Choice, InvalidRequest
from connectors.kallithea.client import Client
from connectors.kallithea.client.replies import Me, Repository, RepositoryGroup
from schema import DateInput, ListInput

_IN_REPOSITORIES = [
    f"kallithea_{name}"
    for name in (
        "repository",
        "permission",
        "branch",
        "tag",
        "commit",
        "pull_request",
        "pull_request_comment",
        "review",
        "file",
    )
]

GROUPS = ListInput(
    "kallithea_repository_groups",
    "Repository groups",
    "Only the repositories in these groups and their subgroups",
    optional=True,
    narrows=_IN_REPOSITORIES,
)
REPOSITORIES = ListInput(
    "kallithea_repositories",
    "Repositories",
    "Only these repositories",
    optional=True,
    depends_on=[GROUPS.id],
    narrows=_IN_REPOSITORIES,
)
SINCE = DateInput(
    "kallithea_commits_since",
    "Commits since",
    "Only the commits of this day or later, in the server's time zone",
    optional=True,
    narrows=["kallithea_commit"],
)


def parent(path: str) -> str:
    return path.rpartition("/")[0]


def within(path: str, group: str) -> bool:
    return f"{path}/".startswith(f"{group}/")


def group_paths(me: Me, groups: list[RepositoryGroup], filter: Mapping[str, Any]) -> list[str] | None:
    """The chosen groups, or None for all.

    An option's value is the group's id, which survives a rename. Only administrators are told those
    ids, so for others it is "/" and the path.
    """
    if not filter.get(GROUPS.id):
        return None
    known = {f"/{path}": path for path in me["permissions"]["repositories_groups"]}
    known |= {str(group["group_id"]): group["group_name"] for group in groups}
    for value in filter[GROUPS.id]:
        # An id that is gone was deleted. A path that is gone may have been renamed, with all its rows.
        if value not in known and not (me["admin"] and value.isdecimal()):
            raise InvalidRequest(
                f"The filter {GROUPS.title} holds {value}, which Kallithea does not show to this account. "
                "It may have been renamed. Choose from the list again."
            )
    return [known[value] for value in filter[GROUPS.id] if value in known]


def in_groups(repository: Repository, paths: list[str] | None) -> bool:
    return paths is None or any(within(parent(repository["repo_name"]), path) for path in paths)


async def options(client: Client, filter_id: str, chosen: Mapping[str, Any]) -> list[Choice]:
    me = await client.me()
    groups = await client.repository_groups() if me["admin"] else []
    repositories = await client.repositories()
    if filter_id == REPOSITORIES.id:
        paths = group_paths(me, groups, chosen)
        found = [Choice(str(r["repo_id"]), r["repo_name"]) for r in repositories if in_groups(r, paths)]
    elif me["admin"]:
        found = [Choice(str(group["group_id"]), group["group_name"]) for group in groups]
    else:
        found = [
            Choice(f"/{path}", path)
            for path, right in me["permissions"]["repositories_groups"].items()
            if right != "group.none" or any(in_groups(repository, [path]) for repository in repositories)
        ]
    return sorted(found, key=lambda choice: choice.title.casefold())
