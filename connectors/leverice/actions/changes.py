"""Send a command that changes Leverice."""

from connectors import InvalidRequest
from connectors.leverice.client import Answer, Client, Refused


async def change_as_subscriber(client: Client, channel: str, *command: str) -> None:
    """No command tells whether the bot is subscribed, so it always subscribes first."""
    trouble = ""
    try:
        # Not marked as a write: it is safe to repeat, and the change itself has not been sent yet.
        await client.run(channel, "subscribe")
    except Refused as refusal:
        # It may only mean that the bot is subscribed already. The command will show.
        trouble = f" (and to subscribe, it said: {refusal.reason})"
    await change(client, channel, *command, trouble=trouble)


async def change(client: Client, channel: str, *command: str, trouble: str = "") -> Answer:
    """Run the command once. A refusal blames the arguments, not the account."""
    try:
        return await client.run(channel, *command, write=True)
    except Refused as refusal:
        raise InvalidRequest(
            f"Leverice refused {command[0]}: {refusal.reason}{trouble}. Check the arguments and the "
            "rights of the Web API's bot."
        ) from None
