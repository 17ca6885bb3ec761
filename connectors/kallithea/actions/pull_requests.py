"""Actions on pull requests. Each is done in the name of the API key's user."""

from contextlib import suppress
from dataclasses import replace
from urllib.parse import unquote

from connectors import ChangeHint, InvalidRequest, NotFound
from connectors.kallithea import hook
from connectors.kallithea.actions import targets
from connectors.kallithea.actions.inputs import some_change
from connectors.kallithea.client import Client, Refusal
from schema import ChoiceInput, ListInput, LongTextInput, TextInput, action

_PULL_REQUEST = TextInput(
    "pull_request", "Pull request", "Its number, URL, title or the Id of its synced entity"
)
_COMMENT = LongTextInput("comment", "Comment", "Posted as typed")
# Kallithea would store any word as a vote.
_VOTE = ChoiceInput(
    "vote",
    "Vote",
    "approved, rejected, under review or not reviewed",
    choices={
        "approved": "Approve",
        "rejected": "Reject",
        "under_review": "Review",
        "not_reviewed": "Withdraw",
    },
)


async def _check_target_is_readable(client: Client, number: int) -> None:
    """A pull request's page needs that. The API asks only about its source."""
    me = await client.me()
    if me["admin"]:
        return
    with suppress(Refusal):  # The write is then refused too, and says why.
        path = unquote((await client.pull_request(number))["url"]).partition(f"/pull-request/{number}")[0]
        rights = me["permissions"]["repositories"]
        target = max((name for name in rights if path.endswith(f"/{name}")), key=len, default="")
        if rights.get(target) == "repository.none":
            raise NotFound(
                f"This account may not read the target of pull request #{number}. Check its rights."
            )


async def _comment(client: Client, pull_request: str, **args: object) -> ChangeHint:
    number = await targets.pull_request_id(client, pull_request)
    await _check_target_is_readable(client, number)
    await client.write("comment_pullrequest", pull_request_id=number, **args)
    return ChangeHint(hook.pull_request(number))


@action(
    "kallithea_comment_on_pull_request",
    "Comment on pull request",
    "Add a comment to an open pull request",
    _PULL_REQUEST,
    _COMMENT,
)
async def comment_on(client: Client, pull_request: str, comment: str) -> ChangeHint:
    return await _comment(client, pull_request, comment_msg=comment)


@action(
    "kallithea_vote_on_pull_request",
    "Vote on pull request",
    "Vote as a reviewer, the author or an administrator",
    _PULL_REQUEST,
    _VOTE,
    replace(_COMMENT, optional=True),
)
async def vote_on(client: Client, pull_request: str, vote: str, comment: str | None) -> ChangeHint:
    return await _comment(client, pull_request, status=vote, comment_msg=comment)


@action(
    "kallithea_close_pull_request",
    "Close pull request",
    "Close a pull request. Nothing is merged",
    _PULL_REQUEST,
    replace(_VOTE, optional=True),
    replace(_COMMENT, optional=True),
)
async def close(client: Client, pull_request: str, vote: str | None, comment: str | None) -> ChangeHint:
    return await _comment(client, pull_request, status=vote, comment_msg=comment, close_pr=True)


@action(
    "kallithea_edit_reviewers",
    "Edit reviewers",
    "Add and remove reviewers of an open pull request",
    _PULL_REQUEST,
    ListInput("add", "Add", "Users' names, email addresses or Ids, split by commas or lines", optional=True),
    ListInput("remove", "Remove", "Users, given as for Add", optional=True),
)
async def edit_reviewers(
    client: Client, pull_request: str, add: list[str] | None, remove: list[str] | None
) -> ChangeHint:
    some_change({"add": add, "remove": remove})
    number = await targets.pull_request_id(client, pull_request)
    await _check_target_is_readable(client, number)
    added = [person.id for person in await targets.people(client, add or [])]
    removed = [person.id for person in await targets.people(client, remove or [])]
    if set(added) & set(removed):
        raise InvalidRequest("Add and Remove name the same user. Take that user out of one of them.")
    await client.write("edit_reviewers", pull_request_id=number, add=added, remove=removed)
    return ChangeHint(hook.pull_request(number))


ACTIONS = (comment_on, vote_on, close, edit_reviewers)
