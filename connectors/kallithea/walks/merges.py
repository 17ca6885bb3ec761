"""Whether pull requests are merged. Kallithea records no merges, so the target's history is asked."""

from collections import defaultdict
from typing import NotRequired, TypedDict

from connectors.kallithea.client import Client, Refusal
from connectors.kallithea.client.history import WINDOW, History
from connectors.kallithea.client.replies import Details, PullRequest
from connectors.kallithea.walks import reads

_MOST_ASKED_SINGLY = 3


class Answers(TypedDict):
    """Whether a target's head reaches the last commit of each pull request, by its number."""

    head: str
    merged: dict[str, bool]
    closed: NotRequired[bool]


class Merges:
    """What is known of one repository's targets. An answer holds for as long as its head does."""

    def __init__(self, client: Client, target: Details, stored: dict[str, Answers] | None) -> None:
        self._target, self._history = target, History(client, target)
        self.checkpoint = stored or {}
        self.warning: str | None = None

    def is_merged(self, request: PullRequest) -> bool:
        answers = self.checkpoint.get(_target_ref(request))
        return bool(answers and answers["merged"].get(str(request["pull_request_id"])))

    async def update(self, requests: list[PullRequest]) -> None:
        try:
            refs = reads.refs(self._target)
        except reads.Broken:
            return  # Pull requests are in the database, and keep their last answers.
        last_commits: dict[str, dict[str, str]] = defaultdict(dict)
        for request in requests:
            last_commits[_target_ref(request)][str(request["pull_request_id"])] = request["org_ref_parts"][2]
        earlier, self.checkpoint = self.checkpoint, {}
        for ref, commits in last_commits.items():
            kind, _, name = ref.partition(":")
            head = refs.get(reads.REF_KINDS.get(kind, ""), {}).get(name)
            if closed := not head and kind == "branch" and not self._history.is_git:
                head = await self._closed_head(name, earlier.get(ref))
            if head:
                merged = await self._still_true(earlier[ref], head, commits) if ref in earlier else {}
                unknown = {number: commit for number, commit in commits.items() if number not in merged}
                if self._history.is_git and kind == "branch":
                    merged |= await self._on_git_branch(name, head, unknown)
                else:
                    merged |= await self._reached_from(head, unknown)
                self.checkpoint[ref] = {"head": head, "merged": merged, "closed": closed}

    async def _closed_head(self, branch: str, earlier: Answers | None) -> str | None:
        """Kallithea lists no closed Mercurial branch, but what was merged into one stays merged."""
        if earlier and earlier.get("closed"):
            return earlier["head"]
        return await self._history.last_on(branch)

    async def _still_true(self, earlier: Answers, head: str, commits: dict[str, str]) -> dict[str, bool]:
        """The earlier answers, brought up to `head` in two requests, however many they are."""
        known = {number: merged for number, merged in earlier["merged"].items() if number in commits}
        if earlier["head"] == head:
            return known
        found: dict[str, bool] = {}
        if any(known.values()) and (lost := await self._history.beyond(head, earlier["head"])) is not None:
            found |= {number: commits[number] not in lost for number in known if known[number]}
        if not all(known.values()) and (new := await self._history.beyond(earlier["head"], head)) is not None:
            found |= {number: commits[number] in new for number in known if not known[number]}
        return found

    async def _on_git_branch(self, branch: str, head: str, commits: dict[str, str]) -> dict[str, bool]:
        listed: set[str] = set()
        if len(commits) > _MOST_ASKED_SINGLY:
            try:
                listed = {commit["raw_id"] for commit in await self._history.newest_on(branch, WINDOW)}
            except Refusal:
                listed = set()  # It holds a commit that Kallithea cannot parse.
        complete = 0 < len(listed) < WINDOW
        return {
            number: commit in listed or (not complete and await self._history.on_branch(commit, branch, head))
            for number, commit in commits.items()
        }

    async def _reached_from(self, head: str, commits: dict[str, str]) -> dict[str, bool]:
        """To the API, a Mercurial commit is on its own named branch alone, even after a merge."""
        found = {}
        for number, commit in commits.items():
            if commit == head or not await self._history.find(commit):
                found[number] = commit == head
            elif (missing := await self._history.beyond(head, commit)) is not None:
                found[number] = not missing
            else:
                self.warning = (
                    f"Pull requests of {self._target['repo_name']} may be merged without showing it: "
                    "Kallithea's page for comparing revisions cannot be read. Let it through the proxy."
                )
                break
        return found


def _target_ref(request: PullRequest) -> str:
    return ":".join(request["other_ref_parts"][:2])
