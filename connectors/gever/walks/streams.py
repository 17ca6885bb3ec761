"""The streams: each type with the walk that reads it."""

from functools import partial

from connectors import Stream
from connectors.gever.client import kinds
from connectors.gever.client.kinds import DOSSIER, FOLDER, PROPOSAL, TASK, WORKSPACE
from connectors.gever.types import content, directory, webactions
from connectors.gever.walks.content import walk_content
from connectors.gever.walks.directory import walk_groups, walk_users
from connectors.gever.walks.selection import Content
from connectors.gever.walks.webactions import walk_webactions

_IN_REPOSITORY = (FOLDER, DOSSIER)

_CONTENT = [
    (content.FOLDERS, Content(FOLDER, links=[FOLDER], inside=[FOLDER])),
    (content.DOSSIERS, Content(DOSSIER, links=[FOLDER, DOSSIER], inside=_IN_REPOSITORY, dated=True)),
    (
        content.DOCUMENTS,
        Content(
            kinds.DOCUMENT,
            links=[DOSSIER, WORKSPACE],
            inside=[*_IN_REPOSITORY, TASK, PROPOSAL, WORKSPACE, kinds.WORKSPACE_FOLDER],
            dated=True,
        ),
    ),
    (content.TASKS, Content(TASK, links=[DOSSIER, TASK], inside=[*_IN_REPOSITORY, TASK], dated=True)),
    (content.PROPOSALS, Content(PROPOSAL, links=[DOSSIER], inside=_IN_REPOSITORY, dated=True)),
    (content.CONTACTS, Content(kinds.CONTACT)),
    (content.WORKSPACES, Content(WORKSPACE)),
    (content.TODOS, Content(kinds.TODO, links=[WORKSPACE], inside=[WORKSPACE, kinds.TODO_LIST], dated=True)),
]

STREAMS = (
    *(Stream(entity_type, partial(walk_content, place)) for entity_type, place in _CONTENT),
    Stream(directory.USER, walk_users),
    Stream(directory.GROUP, walk_groups),
    Stream(webactions.WEBACTION, walk_webactions),
)
