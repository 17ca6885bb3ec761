"""The member who acts. lfapi takes any valid key, even of a member whom the site would not let in."""

from dataclasses import dataclass

from connectors import InvalidRequest, Unauthorized
from connectors.liquidfeedback.client.lfapi import Lfapi, Reader, endpoints
from connectors.liquidfeedback.client.records import Member


@dataclass(frozen=True)
class Actor:
    """The owner of the API key, and the reads of one action."""

    member: Member
    reader: Reader


async def sign_in(client: Lfapi, *, to_be_counted: bool = False) -> Actor:
    """`to_be_counted` is for a change that has no effect while the member is inactive."""
    if not client.has_key:
        raise Unauthorized("LiquidFeedback takes changes from members only. Put an API key in the account.")
    reader = Reader(client, await client.describe())
    member: Member = {"id": await client.member_id()}
    for row in await client.rows(endpoints.MEMBER, {"member_id": member["id"]}, login=True):
        if row["id"] == member["id"]:
            member = row
    if member.get("locked"):
        raise InvalidRequest(
            "The owner of the API key is locked in LiquidFeedback. Ask an administrator to unlock them, or "
            "use another member's key."
        )
    if to_be_counted and member.get("active") is False:
        raise InvalidRequest(
            "The owner of the API key is inactive in LiquidFeedback, so this would not be counted. Have them "
            "sign in on the site once."
        )
    return Actor(member, reader)
