"""The streams: each type with the walk that reads it."""

from dataclasses import replace
from functools import partial

from connectors import Stream
from connectors.gever.client import kinds
from connectors.gever.client.kinds import DOSSIER, FOLDER, PROPOSAL, TASK, WORKSPACE
from connectors.gever.types import content, directory, responses, webactions
from connectors.gever.walks.content import walk_content
from connectors.gever.walks.details import walk_responses, walk_with_details
from connectors.gever.walks.directory import walk_groups, walk_teams, walk_users
from connectors.gever.walks.selection import Content
from connectors.gever.walks.webactions import walk_webactions

_IN_REPOSITORY = (FOLDER, DOSSIER)
_OTHER_SHELVES = (WORKSPACE, kinds.WORKSPACE_FOLDER, kinds.TEMPLATE_FOLDER, kinds.COMMITTEE)

_FOLDERS = Content(FOLDER, links=[FOLDER], inside=[FOLDER])
_DOSSIERS = Content(DOSSIER, links=[FOLDER, DOSSIER], inside=_IN_REPOSITORY, dated=True)
_DOCUMENTS = Content(
    kinds.DOCUMENT,
    links=[DOSSIER, WORKSPACE],
    inside=[*_IN_REPOSITORY, TASK, PROPOSAL, *_OTHER_SHELVES],
    dated=True,
)
_TASKS = Content(TASK, links=[DOSSIER, TASK], inside=[*_IN_REPOSITORY, TASK], dated=True)
_RESPONDED_TASKS = replace(_TASKS, links=(), names_actors=False)
_PROPOSALS = Content(PROPOSAL, links=[DOSSIER], inside=_IN_REPOSITORY, dated=True)
_TODOS = Content(kinds.TODO, links=[WORKSPACE], inside=[WORKSPACE, kinds.TODO_LIST], dated=True)

STREAMS = (
    Stream(content.FOLDERS, partial(walk_content, _FOLDERS)),
    Stream(content.DOSSIERS, partial(walk_content, _DOSSIERS)),
    Stream(content.DOCUMENTS, partial(walk_content, _DOCUMENTS)),
    Stream(content.TASKS, partial(walk_with_details, _TASKS)),
    Stream(responses.TASK_RESPONSE, partial(walk_responses, _RESPONDED_TASKS)),
    Stream(content.PROPOSALS, partial(walk_content, _PROPOSALS)),
    Stream(content.CONTACTS, partial(walk_content, Content(kinds.CONTACT))),
    Stream(content.WORKSPACES, partial(walk_content, Content(WORKSPACE))),
    Stream(content.TODOS, partial(walk_with_details, _TODOS)),
    Stream(directory.USER, walk_users),
    Stream(directory.GROUP, walk_groups),
    Stream(directory.TEAM, walk_teams),
    Stream(webactions.WEBACTION, walk_webactions),
)
