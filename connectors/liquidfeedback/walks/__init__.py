"""How each type is read: through lfapi or from the database, as the account has it."""

from collections.abc import AsyncIterator
from typing import cast

from connectors import Step, Stream, Walk
from connectors.liquidfeedback.client import Client, Database, Lfapi
from connectors.liquidfeedback.types import TYPES
from connectors.liquidfeedback.walks.database import walk_database
from connectors.liquidfeedback.walks.lfapi import WALKS
from schema import EntityType

__all__ = ["STREAMS"]


def _stream(entity_type: EntityType) -> Stream:
    def walk_type(walk: Walk[Client]) -> AsyncIterator[Step]:
        if isinstance(walk.client, Database):
            return walk_database(cast(Walk[Database], walk), entity_type)
        return WALKS[entity_type.id](cast(Walk[Lfapi], walk))

    return Stream(entity_type, walk_type)


STREAMS = [_stream(entity_type) for entity_type in TYPES]
