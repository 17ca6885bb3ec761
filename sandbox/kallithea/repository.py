"""A repository: a graph of commits, listed as git or Mercurial would list it."""

import hashlib
import heapq
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from sandbox.kallithea.sample import ALICE

Json = dict[str, Any]


@dataclass(frozen=True)
class Commit:
    hash: str
    parent: str | None
    message: str
    author: str
    time: float
    files: dict[str, str]


@dataclass
class Repository:
    id: int
    name: str
    kind: str
    description: str
    owner: Json
    created: float
    private: bool = False
    clone_uri: str | None = None
    origin: "Repository | None" = None
    landing: tuple[str, str] = ("rev", "tip")
    group_rights: dict[int, str] = field(default_factory=dict)
    commits: dict[str, Commit] = field(default_factory=dict)
    """In order of arrival, unreachable ones included."""
    branches: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    bookmarks: dict[str, str] = field(default_factory=dict)
    hidden_refs: dict[str, str] = field(default_factory=dict)
    cached_tip: tuple[Commit, int] | None = None
    broken: bool = False
    """Its files are gone from the disk."""

    @property
    def main(self) -> str:
        return "master" if self.kind == "git" else "default"

    def commit(
        self,
        message: str,
        time: float,
        *,
        branch: str | None = None,
        parent: str | None = None,
        path: str = "README.md",
        author: str = ALICE,
    ) -> str:
        """Commit on top of `parent`, or else of the branch, and move the branch there."""
        branch = branch or self.main
        parent = parent or self.branches.get(branch) or self.branches.get(self.main)
        name = hashlib.sha1(ascii((parent, message, int(time), author, self.kind)).encode()).hexdigest()
        files = (self.commits[parent].files if parent else {}) | {path: f"{message}\n"}
        text = f"{message}\n" if self.kind == "git" else message
        self.commits[name] = Commit(name, parent, text, author, int(time), files)
        self.branches[branch] = name
        return name

    def ancestors(self, *tips: str) -> set[str]:
        found: set[str] = set()
        for tip in tips:
            name: str | None = tip
            while name and name not in found:
                found.add(name)
                name = self.commits[name].parent
        return found

    def history(self) -> list[Commit]:
        """Oldest first. Mercurial goes by arrival; git by date, but never with a child before its parent."""
        refs = (self.branches, self.tags, self.bookmarks, self.hidden_refs)
        reachable = self.ancestors(*(name for names in refs for name in names.values()))
        live = [commit for commit in self.commits.values() if commit.hash in reachable]
        if self.kind == "hg":
            return live
        children = Counter(commit.parent for commit in live)
        ready = sorted((-commit.time, commit.hash) for commit in live if not children[commit.hash])
        newest_first = []
        while ready:
            commit = self.commits[heapq.heappop(ready)[1]]
            newest_first.append(commit)
            children[commit.parent] -= 1
            if commit.parent and not children[commit.parent]:
                heapq.heappush(ready, (-self.commits[commit.parent].time, commit.parent))
        return newest_first[::-1]

    def last_changeset(self) -> tuple[Commit, int] | None:
        """Kallithea keeps the old revision number for as long as the newest commit stays the same."""
        history = self.history()
        if not history:
            self.cached_tip = None
        elif not self.cached_tip or self.cached_tip[0] != history[-1]:
            self.cached_tip = history[-1], len(history) - 1
        return self.cached_tip
