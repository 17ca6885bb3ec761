"""Actions on gists."""

from connectors import InvalidRequest
from connectors.kallithea.actions import targets
from connectors.kallithea.actions.inputs import DESCRIPTION, target
from connectors.kallithea.client import Client
from schema import ChoiceInput, IntegerInput, LongTextInput, TextInput, action

_MOST_MINUTES = 100 * 365 * 24 * 60


@action(
    "kallithea_create_gist",
    "Create gist",
    "Create a gist that holds one file",
    LongTextInput("content", "Content", "The file's text, exactly as typed"),
    TextInput("file_name", "File name", "gistfile1.txt if left empty", optional=True),
    DESCRIPTION,
    ChoiceInput(
        "visibility",
        "Visibility",
        "public or private. Private if left empty",
        choices={"public": "Public", "private": "Private"},
        optional=True,
    ),
    IntegerInput("lifetime", "Lifetime", "In minutes. For ever if left empty", optional=True),
)
async def create(
    client: Client,
    content: str,
    file_name: str | None,
    description: str | None,
    visibility: str | None,
    lifetime: int | None,
) -> None:
    name = file_name or "gistfile1.txt"
    if name.lower() in (".", "..", ".hg") or "/" in name or "\\" in name or not name.isprintable():
        raise InvalidRequest("File name must be a plain name with no folder. Write it like notes.txt.")
    if lifetime is not None and not 0 < lifetime <= _MOST_MINUTES:
        raise InvalidRequest(
            f"Lifetime must be from 1 to {_MOST_MINUTES} minutes. Leave it empty for no end."
        )
    await client.write(
        "create_gist",
        files={name: {"content": content}},
        description=description,
        gist_type=visibility or "private",
        lifetime=lifetime,
    )


@action("kallithea_delete_gist", "Delete gist", "Delete a gist", target("gist", "Gist"))
async def delete(client: Client, gist: str) -> None:
    key, name = targets.read(client, targets.GIST, gist)
    if name:
        own = await client.gists((await client.me())["user_id"])
        # A number may be that of another user's gist, which is not listed.
        if key is None or any(each["description"] == name for each in own):
            key = str(targets.pick(client, targets.GIST, gist, own, exact=True)["gist_id"])
    await client.write("delete_gist", gistid=key)


ACTIONS = (create, delete)
