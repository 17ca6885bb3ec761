"""Whether a pull would lose commits. In git, Kallithea forces each branch to where the source has it."""

import re
from base64 import b64encode
from collections.abc import Iterable
from contextlib import suppress
from typing import Protocol
from urllib.parse import unquote, urlsplit

from connectors import Conflict, ConnectorError
from connectors.kallithea.actions import remotes
from connectors.kallithea.client import Client, Refusal
from connectors.kallithea.client.history import History
from connectors.kallithea.client.replies import Details, Repository

_OVERWRITE = "or set Overwrite to yes to let them go"
_ADVERTISED = re.compile(rb"([0-9a-f]{40}) refs/heads/([^\0\n]+)")
_EMPTY_PACK = re.compile(rb"0031ACK [0-9a-f]{40}\nPACK\0\0\0\x02\0\0\0\0")


class _Source(Protocol):
    """What is pulled from."""

    name: str
    heads: dict[str, str]

    async def reaches(self, branch: str, commit: str) -> bool:
        """Whether the commit is known to be on the branch."""

    async def may_hide(self, branch: str) -> bool:
        """Whether it may have this branch, although `heads` lacks it."""


async def check_nothing_is_lost(client: Client, repository: Repository, known: list[Repository]) -> None:
    """Every branch must stay or move forward."""
    if repository["repo_type"] != "git":
        return
    ours = await _Hosted.read(client, repository)
    if not ours.heads and not repository["last_changeset"]["raw_id"].strip("0"):
        return
    theirs = await _source(client, repository, known)
    # Kallithea shows no branch at all in a repository whose default branch is missing.
    if not (ours.heads and theirs and theirs.heads):
        raise Conflict(
            f"A pull replaces the branches of {ours.name}, and this service cannot tell whether commits "
            "would be lost, as it cannot read the branches on both sides. It asks only a remote with an "
            f"http or https address that it may reach. Pull and push with git, {_OVERWRITE}."
        )
    if isinstance(theirs, _Hosted):
        await ours.uncover({*theirs.heads, *theirs.tags})
        await theirs.uncover(ours.heads)
    else:
        await ours.uncover(theirs.heads)
    for branch in sorted({*ours.heads, *theirs.heads}):
        if branch in ours.heads and branch in theirs.heads:
            commit = ours.heads[branch]
            if commit != theirs.heads[branch] and not await theirs.reaches(branch, commit):
                raise Conflict(
                    f"The branch {branch} of {ours.name} has commits that a pull from {theirs.name} would "
                    f"discard. Merge with git, {_OVERWRITE}."
                )
        elif await (theirs if branch in ours.heads else ours).may_hide(branch):
            raise Conflict(
                f"A tag or another ref has the name of the branch {branch}, so Kallithea cannot tell whether "
                f"a pull into {ours.name} would lose commits. Pull and push with git, {_OVERWRITE}."
            )


async def _source(client: Client, repository: Repository, known: list[Repository]) -> _Source | None:
    if address := repository["clone_uri"]:
        return await _Remote.read(client, address)
    origin = next((each for each in known if each["repo_name"] == repository["fork_of"]), None)
    return await _Hosted.read(client, origin) if origin else None


class _Hosted:
    """A repository of this Kallithea."""

    def __init__(self, client: Client, repository: Details) -> None:
        self._client, self._repository = client, repository
        self.name, self.heads = repository["repo_name"], repository["branches"]
        self.tags = set(repository["tags"])
        self._history = History(client, repository)

    @classmethod
    async def read(cls, client: Client, repository: Repository) -> "_Hosted":
        return cls(client, await client.details(repository["repo_id"], with_revision_names=True))

    async def uncover(self, names: Iterable[str]) -> None:
        """Add the recent branches of these names that a tag hides. It may do so on both sides at once."""
        if doubtful := self.tags.intersection(names):
            labelled = await self._history.recent_heads()
            if labelled is None:
                raise Conflict(
                    f"The changelog page of {self.name} cannot be read, so this service cannot tell whether "
                    f"a tag hides a branch whose commits would be lost. Pull and push with git, {_OVERWRITE}."
                )
            self.heads |= {name: labelled[name] for name in doubtful & labelled.keys()}

    async def reaches(self, branch: str, commit: str) -> bool:
        history, head = self._history, self.heads[branch]
        # The API cannot list a branch that has the name of a tag.
        return await history.on_branch(commit, branch, head) or await history.beyond(head, commit) == set()

    async def may_hide(self, branch: str) -> bool:
        """Kallithea shows one ref of a name: the branch, a tag, or the origin/ ref of a `push --mirror`."""
        if branch in self.tags:
            return True
        try:
            await self._client.commit_hash(self._repository["repo_id"], branch)
        except Refusal as refusal:
            return not refusal.missing
        return True


def advertised_heads(reply: bytes) -> dict[str, str]:
    """The branches in a remote's list of refs, if that is whole. Each line starts with its length."""
    heads, start = dict[str, str](), 0
    while re.fullmatch(rb"[0-9a-f]{4}", length := reply[start : start + 4]):
        end = start + max(int(length, 16), 4)
        if length == b"0000" and end == len(reply):
            return heads
        if found := _ADVERTISED.match(reply, start + 4, end):
            heads[found[2].decode()] = found[1].decode()
        start = end
    return {}


class _Remote:
    """Another server, asked in git's own protocol, with the login that Kallithea would give it."""

    name = "its remote"

    def __init__(self, client: Client, address: str) -> None:
        url = urlsplit(address)
        self._http, self.heads = client.http, dict[str, str]()
        self._url = f"{url.scheme}://{url.netloc.rpartition('@')[2]}{url.path.rstrip('/')}"
        self._headers = {"User-Agent": "git/2 (fibery-connectors)"}
        if url.username is not None:
            login = b64encode(unquote(f"{url.username}:{url.password or ''}").encode()).decode()
            client.http.conceal(login)
            self._headers["Authorization"] = f"Basic {login}"

    @classmethod
    async def read(cls, client: Client, address: str) -> "_Remote | None":
        with suppress(ConnectorError, ValueError):
            if re.match(r"https?://", address) and not await remotes.is_beyond_sight(client, address):
                remote = cls(client, address)
                await remote._read_heads()
                return remote
        return None

    async def _read_heads(self) -> None:
        reply = await self._http.request(
            "GET", f"{self._url}/info/refs?service=git-upload-pack", headers=self._headers
        )
        if reply.status in (301, 302) and not self._url.endswith(".git"):
            self._url += ".git"  # Where GitLab redirects to.
            await self._read_heads()
        elif reply.status == 200 and reply.content.startswith(b"001e# service=git-upload-pack"):
            self.heads = advertised_heads(reply.content)

    async def reaches(self, branch: str, commit: str) -> bool:
        """Whoever has the head needs nothing more in order to have a commit that it reaches."""
        lines = [f"want {commit} no-progress\n", "", f"have {self.heads[branch]}\n", "done\n"]
        reply = await self._http.request(
            "POST",
            f"{self._url}/git-upload-pack",
            headers={**self._headers, "Content-Type": "application/x-git-upload-pack-request"},
            content="".join(f"{len(line) + 4:04x}{line}" if line else "0000" for line in lines).encode(),
            return_500=True,
        )
        return reply.status == 200 and bool(_EMPTY_PACK.match(reply.content))

    async def may_hide(self, branch: str) -> bool:
        return False
