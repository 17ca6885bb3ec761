"""What Fibery's automations can do in the library."""

from fibery_library.client import Client
from schema import IntegerInput, action


@action("library_renew", "Renew a loan", "Adds four weeks.", IntegerInput("book", "Book", "Its number."))
async def renew(client: Client, *, book: int) -> None:
    await client.call("POST", f"/books/{book}/renew")
