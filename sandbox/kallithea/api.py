"""The JSON-RPC methods, as one user gets them: all that read, and a few that write."""

from datetime import datetime, tzinfo
from typing import Any
from urllib.parse import quote

from sandbox.kallithea.repository import Commit, Json, Repository
from sandbox.kallithea.site import PullRequest, Site

_LEVELS = [f"repository.{level}" for level in ("none", "read", "write", "admin")]
_NO_COMMIT = Commit("0" * 40, None, "", "", 0, {})


class ApiError(Exception):
    """Kallithea gives the same words for a missing right, a bad revision and a broken repository."""

    def __init__(self, message: str = "Internal server error") -> None:
        super().__init__(message)


class Api:
    def __init__(self, site: Site, user: Json, url: str, zone: tzinfo, now: float) -> None:
        self._site, self._user, self._url, self._zone, self._now = site, user, url, zone, now

    def get_user(self) -> Json:
        site, admin = self._site, self._user["admin"]
        level = "admin" if admin else "read"
        permissions = {
            "global": ["hg.admin"] if admin else ["hg.create.repository", "hg.fork.repository"],
            "repositories": {found.name: self._right(found) for found in site.repositories},
            "repositories_groups": {group["path"]: f"group.{level}" for group in site.groups},
            "user_groups": {group["group_name"]: f"usergroup.{level}" for group in site.user_groups},
        }
        return self._user | {"permissions": permissions}

    def get_users(self) -> list[Json]:
        self._need_admin()
        return sorted(self._site.users, key=lambda user: user["username"])

    def get_user_groups(self) -> list[Json]:
        return [group | {"owner": self._site.users[0]["username"]} for group in self._site.user_groups]

    def get_repo_groups(self) -> list[Json]:
        self._need_admin()
        return [self._group(group) for group in self._site.groups]

    def get_repos(self) -> list[Json]:
        return [self._summary(found) for found in self._site.repositories if self._readable(found)]

    def get_repo(
        self, repoid: Any, with_revision_names: bool = False, with_pullrequests: bool = False
    ) -> Json:
        found = self._repository(repoid)
        members = [{"name": "default", "type": "user", "permission": _LEVELS[not found.private]}] + [
            {"name": group["group_name"], "type": "user_group", "permission": right}
            for group in self._site.user_groups
            if (right := found.group_rights.get(group["users_group_id"]))
        ]
        data = self._summary(found) | {"members": members, "followers": [found.owner]}
        if with_revision_names:
            history = self._history(found)
            tip = {"tip": history[-1].hash} if history and found.kind == "hg" else {}
            data |= {"tags": found.tags | tip, "branches": found.branches, "bookmarks": found.bookmarks}
        if with_pullrequests:
            data["pull_requests"] = [self._request(r) for r in self._site.pull_requests if r.target is found]
        return data

    def get_changesets(
        self, repoid: Any, start: Any = None, end: Any = None, max_revisions: int = 0, branch_name: str = ""
    ) -> list[Json]:
        found = self._repository(repoid, "Access denied to repo {}")
        if not (history := self._history(found)):
            raise ApiError("Repository is empty")
        first = 0 if start is None else _place(found, history, start)
        last = len(history) - 1 if end is None else _place(found, history, end)
        if first is None or last is None or (first > last and found.kind == "hg"):
            raise ApiError
        numbers = list(range(len(history)))
        if found.kind == "hg":
            numbers = numbers[: max_revisions or None][first : last + 1]
        else:
            if branch_name and branch_name not in found.branches:
                raise ApiError
            reached = found.ancestors(found.branches[branch_name]) if branch_name else found.commits
            # The list is cut first, and a bound that is not in the rest is ignored.
            numbers = [number for number in numbers if history[number].hash in reached][-max_revisions:]
            low = numbers.index(first) if first in numbers else 0
            high = numbers.index(last) if last in numbers else len(numbers)
            if low > high:
                raise ApiError
            numbers = numbers[low : high + 1]
        return [self._commit(history[number], number) for number in numbers]

    def get_changeset(self, repoid: Any, raw_id: str) -> Json:
        found = self._repository(repoid, "Access denied to repo {}")
        history = self._history(found)
        if (number := _place(found, history, raw_id)) is None:
            raise ApiError(f"Changeset {raw_id} does not exist")
        commit = history[number]
        before = found.commits[commit.parent].files if commit.parent else {}
        name, _, email = commit.author.rstrip(">").partition(" <")
        return self._commit(commit, number) | {
            "author": {"name": name, "email": email},
            "added": [path for path in commit.files if path not in before],
            "changed": [path for path in before if before[path] != commit.files[path]],
            "removed": [],
        }

    def get_repo_nodes(self, repoid: Any, revision: str, root_path: str) -> list[Json]:
        found = self._repository(repoid)
        history = found.history()
        if found.broken or (number := _place(found, history, revision)) is None:
            raise ApiError(f"failed to get repo: `{found.name}` nodes")
        paths = sorted(history[number].files)
        folders = {path[:end] for path in paths for end, letter in enumerate(path) if letter == "/"}
        return [
            {"name": name, "type": "dir" if name in folders else "file"} for name in sorted(folders) + paths
        ]

    def get_gists(self, userid: int | None = None) -> list[Json]:
        owner = userid or self._user["user_id"]
        if owner != self._user["user_id"] and not self._user["admin"]:
            raise ApiError("userid is not the same as your user")
        if all(user["user_id"] != owner for user in self._site.users):
            raise ApiError(f"user `{userid}` does not exist")
        return [
            {
                "gist_id": gist["id"],
                "type": "public",
                "access_id": str(gist["id"]),
                "description": gist["description"],
                "url": f"{self._url}/_admin/gists/{gist['id']}",
                "expires": -1.0,
                "created_on": self._time(gist["at"], "milliseconds"),
            }
            for gist in reversed(self._site.gists)
            if gist["owner"]["user_id"] == owner
        ]

    def create_repo_group(self, group_name: str, description: str = "", parent: str | None = None) -> Json:
        self._need_admin()
        group = self._site.add_group(
            f"{parent}/{group_name}" if parent else group_name, description or group_name
        )
        return {"msg": f"created new repo group `{group_name}`", "repo_group": self._group(group)}

    def create_repo(
        self, repo_name: str, repo_type: str = "hg", description: str = "", private: bool | None = False
    ) -> Json:
        group, _, name = repo_name.rpartition("/")
        if group and all(known["path"] != group for known in self._site.groups):
            raise ApiError(f"repo group `{group}` not found")
        if any(found.name == repo_name for found in self._site.repositories):
            raise ApiError(f"repo `{repo_name}` already exist")
        created = self._site.add_repository(
            repo_name, repo_type or "hg", description or name, self._user, self._now
        )
        created.private = bool(private)
        return {"msg": f"Created new repository `{repo_name}`", "success": True}

    def _need_admin(self) -> None:
        if not self._user["admin"]:
            raise ApiError

    def _right(self, found: Repository) -> str:
        if self._user["admin"] or found.owner is self._user:
            return _LEVELS[-1]
        groups = [g["users_group_id"] for g in self._site.user_groups if self._user in g["members"]]
        rights = [right for group, right in found.group_rights.items() if group in groups]
        return max([_LEVELS[not found.private], *rights], key=_LEVELS.index)

    def _readable(self, found: Repository) -> bool:
        return self._right(found) != _LEVELS[0]

    def _repository(self, repoid: Any, denial: str = "") -> Repository:
        for found in self._site.repositories:
            if str(repoid) == (str(found.id) if str(repoid).isdigit() else found.name):
                if self._readable(found):
                    return found
                if denial:
                    raise ApiError(denial.format(found.name))
        raise ApiError(f"repository `{repoid}` does not exist")

    def _history(self, found: Repository) -> list[Commit]:
        if found.broken:
            raise ApiError
        return found.history()

    def _time(self, seconds: float, precision: str = "seconds") -> str:
        return datetime.fromtimestamp(seconds, self._zone).replace(tzinfo=None).isoformat(timespec=precision)

    def _commit(self, commit: Commit, number: int) -> Json:
        return {
            "short_id": commit.hash[:12],
            "raw_id": commit.hash,
            "revision": number,
            "message": commit.message,
            "date": self._time(commit.time),
            "author": commit.author,
        }

    def _group(self, group: Json) -> Json:
        return {
            "group_id": group["id"],
            "group_name": group["path"],
            "group_description": group["description"],
            "parent_group": group["path"].rpartition("/")[0] or None,
            "repositories": [
                r.name for r in self._site.repositories if r.name.rpartition("/")[0] == group["path"]
            ],
            "owner": self._site.users[0]["username"],
        }

    def _summary(self, found: Repository) -> Json:
        return {
            "repo_id": found.id,
            "repo_name": found.name,
            "repo_type": found.kind,
            "clone_uri": found.clone_uri,
            "private": found.private,
            "created_on": self._time(found.created, "milliseconds"),
            "description": found.description,
            "landing_rev": list(found.landing),
            "owner": found.owner["username"],
            "fork_of": found.origin and found.origin.name,
            "enable_statistics": False,
            "enable_downloads": False,
            "last_changeset": self._commit(*found.last_changeset() or (_NO_COMMIT, -1)),
        }

    def _request(self, request: PullRequest) -> Json:
        return {
            "pull_request_id": request.id,
            "url": quote(f"/{request.target.name}/pull-request/{request.id}/_/{request.branch}"),
            "reviewers": [{"username": user["username"]} for user in request.reviewers],
            "revisions": request.revisions,
            "owner": request.owner["username"],
            "title": request.title,
            "description": request.description,
            "org_repo_url": f"{self._url}/{quote(request.source.name)}",
            "org_ref_parts": ["branch", request.branch, request.revisions[-1]],
            "other_ref_parts": ["branch", request.target.main, request.ancestor],
            "status": "new" if request.closed is None else "closed",
            "comments": [
                {"comment_id": number, "username": user["username"], "text": text}
                for number, user, text in request.comments
            ],
            "statuses": [
                {"status": vote, "modified_at": self._time(at), "reviewer": user["username"]}
                for at, user, vote in request.votes
                for _ in request.revisions
            ],
            "created_on": self._time(request.created),
            "updated_on": self._time(request.closed or request.created),
        }


def _place(found: Repository, history: list[Commit], revision: Any) -> int | None:
    """Where a number, "tip", a ref or a hash is in the history. Only Mercurial takes a short hash."""
    if revision == "tip":
        revision = len(history) - 1
    if isinstance(revision, int):
        return revision % len(history) if -len(history) <= revision < len(history) else None
    name = (found.branches | found.tags | found.bookmarks).get(revision, revision)
    length = len(name) if found.kind == "hg" else 40
    return next((number for number, commit in enumerate(history) if commit.hash[:length] == name), None)
