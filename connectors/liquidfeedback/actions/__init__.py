"""What Fibery can do in LiquidFeedback. The actor is always the owner of the API key."""

from dataclasses import replace
from functools import wraps

from connectors import InvalidRequest
from connectors.liquidfeedback.actions import participation, profile, proposals
from connectors.liquidfeedback.client import Client, Database
from schema import Action

__all__ = ["ACTIONS"]


def _through_lfapi(action: Action) -> Action:
    @wraps(action.run)
    async def run(client: Client, **arguments: object) -> None:
        if isinstance(client, Database):
            raise InvalidRequest(
                "This account only reads LiquidFeedback's database: writing there would skip the site's own "
                "checks. Make the change on the site. Actions need an account with lfapi and an API key."
            )
        await action.run(client, **arguments)

    return replace(action, run=run)


ACTIONS = [
    _through_lfapi(each) for each in (*proposals.ACTIONS, *participation.ACTIONS, profile.update_profile)
]
