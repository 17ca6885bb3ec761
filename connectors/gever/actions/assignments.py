"""Who gets a task, and in which org unit.

GEVER gives the inbox of the task's org unit the role Editor, and its API does not check that the unit is
the responsible's. Its own form offers only those that are.
"""

import re
from typing import NamedTuple

from connectors import InvalidRequest
from connectors.gever.actions.targets import find_user
from connectors.gever.client.directory import list_teams, org_units_of
from connectors.gever.client.site import Site
from schema import Candidate, ChoiceError, choose, parse_row_id


class Assignment(NamedTuple):
    """A task's responsible and org unit, under GEVER's names."""

    responsible: str
    responsible_client: str | None

    @property
    def token(self) -> str:
        """Both in one text. A team or an inbox implies its unit."""
        return (
            self.responsible if ":" in self.responsible else f"{self.responsible_client}:{self.responsible}"
        )


async def assignment(site: Site, source: str, responsible: str, org_unit: str | None) -> Assignment:
    """`source` is the path of the `@querysources` that offers the responsibles."""
    group = re.fullmatch(r"(team|inbox): *(.+)", responsible, re.IGNORECASE)
    actor = f"{group[1].lower()}:{group[2]}" if group else await find_user(site, responsible)
    if not site.is_gever:
        return Assignment(actor, org_unit)
    if not group:
        units = await org_units_of(site, source, actor)
    elif actor.startswith("inbox:"):
        units = {group[2]: group[2]}
    else:
        actor, units = await _team(site, group[2])
    return Assignment(actor, _org_unit(actor, units, org_unit))


async def _team(site: Site, text: str) -> tuple[str, dict[str, str]]:
    teams = await list_teams(site)
    candidates = [
        Candidate(actor, f"{actor} ({team['title']})", ids=[str(team["team_id"])], names=[team["title"]])
        for actor, team in teams.items()
        if team["active"]
    ]
    actor = choose((parse_row_id(text) or [text])[0], candidates, "active team")
    team = teams[actor]
    return actor, {team["org_unit_id"]: team.get("org_unit_title") or team["org_unit_id"]}


def _org_unit(actor: str, units: dict[str, str], text: str | None) -> str:
    if not units:
        raise InvalidRequest(f"{actor} is in no org unit that can get this task. Choose someone else.")
    candidates = [Candidate(id, f"{id} ({title})", ids=[id], names=[title]) for id, title in units.items()]
    if text is None and len(units) == 1:
        return next(iter(units))
    try:
        return choose(text or "", candidates, "org unit")
    except ChoiceError as error:
        cause = f'"{text}" is not an org unit of {actor}' if text else f"{actor} is in several org units"
        raise InvalidRequest(f"{cause}. Give one of these as Org unit: {error.choices}.") from None
