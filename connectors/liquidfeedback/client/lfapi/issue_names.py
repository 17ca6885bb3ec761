"""What an issue is named after, which its own row does not hold."""

from connectors.liquidfeedback.client.lfapi import endpoints
from connectors.liquidfeedback.client.lfapi.paging import Reader
from connectors.liquidfeedback.client.records import Issue


async def add_first_initiatives(reader: Reader, issues: list[Issue]) -> None:
    names: dict[int, str | None] = {}
    async for initiative in reader.about(endpoints.INITIATIVE, "issue", [issue["id"] for issue in issues]):
        names.setdefault(initiative["issue_id"], initiative.get("name"))
    for issue in issues:
        issue["first_initiative_name"] = names.get(issue["id"])
