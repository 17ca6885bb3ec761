"""Which repository a pull request comes from.

Kallithea gives only its clone address, made from a template that the administrator may change.
"""

import re
from urllib.parse import unquote

from connectors import Walk
from connectors.kallithea.client import Client
from connectors.kallithea.client.replies import PullRequest, Repository
from connectors.kallithea.walks import reads


class Sources:
    """Finds the names of repositories in clone addresses."""

    def __init__(self, site: str, listed: list[Repository], hidden: list[str]) -> None:
        self._site = unquote(site).partition("://")[2]
        self._origins = dict.fromkeys(hidden) | {each["repo_name"]: each["fork_of"] for each in listed}
        self._visible = {each["repo_name"] for each in listed}
        self._by_id = {str(each["repo_id"]): each["repo_name"] for each in listed}

    @classmethod
    async def read(cls, walk: Walk[Client]) -> "Sources":
        # A fork that the account may not see, such as bob/web, must not be taken for the web that it sees.
        hidden = list((await reads.me(walk))["permissions"]["repositories"])
        return cls(walk.client.url, await reads.all_repositories(walk), hidden)

    def name(self, request: PullRequest, target: Repository) -> str | None:
        url = unquote(str(request["org_repo_url"] or ""))
        address = url.partition("://")[2] or url
        if (usual := address.removeprefix(f"{self._site}/")) in self._origins:
            return usual
        starts = [match.end() for match in re.finditer(r"[/:=]", address)]
        ends = [len(address), *(match.start() for match in re.finditer(r"[/.?&#]", address))]
        found = [(end, -start) for start in starts for end in ends if address[start:end] in self._origins]
        # The name that ends last, and of those the longest. Words of the template can be names too.
        names = [address[-start:end] for end, start in sorted(found, reverse=True) if end == max(found)[0]]
        related = [name for name in names if self._root(name) in (self._root(target["repo_name"]), None)]
        if names:
            return (related or names)[0]
        number = re.search(r"[/_=]([0-9]+)(?:\.git|/)?$", address)
        return self._by_id.get(number[1]) if number else None

    def _root(self, name: str) -> str | None:
        """The first of its line of forks. None for a repository that the account may not see."""
        if name not in self._visible:
            return None
        passed = set()
        while name not in passed and (origin := self._origins.get(name)):
            passed.add(name)
            name = origin
        return name
