"""Actions on pull requests. Each is done in the name of the API key's user."""

from dataclasses import replace
from typing import Any

from connectors import InvalidRequest
from connectors.kallithea.actions import targets
from connectors.kallithea.actions.inputs import some_change
from connectors.kallithea.client import Client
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


async def _comment(client: Client, pull_request: str, **args: Any) -> None:
    number = await targets.pull_request_id(client, pull_request)
    await client.write("comment_pullrequest", pull_request_id=number, **args)


@action(
    "kallithea_comment_on_pull_request",
    "Comment on pull request",
    "Add a comment to an open pull request",
    _PULL_REQUEST,
    _COMMENT,
)
async def comment_on(client: Client, pull_request: str, comment: str) -> None:
    await _comment(client, pull_request, comment_msg=comment)


@action(
    "kallithea_vote_on_pull_request",
    "Vote on pull request",
    "Vote as a reviewer, the author or an administrator",
    _PULL_REQUEST,
    _VOTE,
    replace(_COMMENT, optional=True),
)
async def vote_on(client: Client, pull_request: str, vote: str, comment: str | None) -> None:
    await _comment(client, pull_request, status=vote, comment_msg=comment)


@action(
    "kallithea_close_pull_request",
    "Close pull request",
    "Close a pull request. Nothing is merged",
    _PULL_REQUEST,
    replace(_VOTE, optional=True),
    replace(_COMMENT, optional=True),
)
async def close(client: Client, pull_request: str, vote: str | None, comment: str | None) -> None:
    await _comment(client, pull_request, status=vote, comment_msg=comment, close_pr=True)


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
) -> None:
    some_change({"add": add, "remove": remove})
    number = await targets.pull_request_id(client, pull_request)
    added, removed = await targets.user_ids(client, add or []), await targets.user_ids(client, remove or [])
    if set(added) & set(removed):
        raise InvalidRequest("Add and Remove name the same user. Take that user out of one of them.")
    await client.write("edit_reviewers", pull_request_id=number, add=added, remove=removed)


ACTIONS = (comment_on, vote_on, close, edit_reviewers)
