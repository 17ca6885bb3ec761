"""Names for issues, which have none in LiquidFeedback."""

from connectors.liquidfeedback.client.lfapi import Json
from connectors.liquidfeedback.client.paging import Reader


async def name_issues(reader: Reader, issues: list[Json]) -> None:
    """Name each after the initiative that opened it.

    The leading initiative changes with every count. The first is created along with its issue, and no
    member can rename or delete it.
    """
    titles: dict[int, str] = {}
    async for initiative in reader.about("initiative", "issue", [issue["id"] for issue in issues]):
        titles.setdefault(initiative["issue_id"], (initiative.get("name") or "").strip())
    for issue in issues:
        number, title = f"Issue #{issue['id']}", titles.get(issue["id"])
        issue["name"] = f"{number}: {title}" if title else number
