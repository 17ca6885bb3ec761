"""Walk a type in the database. Every walk reads all of it, so no change arrives late."""

from collections.abc import AsyncIterator
from datetime import date
from typing import cast

from connectors import Batch, Step, Walk
from connectors.liquidfeedback import types
from connectors.liquidfeedback.client.database import Database, Run, selects
from connectors.liquidfeedback.client.records import Member
from connectors.liquidfeedback.filters import selection
from connectors.liquidfeedback.types.markup import to_markdown
from schema import EntityType, Links

Position = list[int]
"""The key of the last record read."""


async def walk_database(walk: Walk[Database], entity_type: EntityType) -> AsyncIterator[Step]:
    async def new_run() -> Run:
        return Run(walk.client, walk.types)

    chosen = selection(walk.filter)
    unlinked = [
        str(each.get) for each in entity_type.fields if isinstance(each, Links) and each.to not in walk.types
    ]
    run = await walk.shared("run", new_run)
    async with run.reading(entity_type.id) as snapshot:
        select = selects(snapshot.catalog, chosen)[entity_type.id]
        async for records in snapshot.batches(select, walk.position, omit=unlinked):
            if entity_type is types.MEMBER:
                for member in records:
                    _clean_profile(cast(Member, member), snapshot.catalog.core)
            position: Position = [records[-1][name] for name in select.key]
            yield Batch(records, position=position)


def _clean_profile(member: Member, core: tuple[int, ...]) -> None:
    """In Core 4 a birthday may be any text, and a statement any HTML."""
    try:
        birthday = date.fromisoformat(member.get("birthday") or "").isoformat()
    except ValueError:
        birthday = None
    member["birthday"] = birthday
    if core >= (4,) and member.get("formatting_engine", "html") == "html":
        member["statement"] = to_markdown(member.get("statement"), "html")
