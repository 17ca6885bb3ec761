"""Actions on users."""

import re

from connectors import Conflict, ConnectorError, InvalidRequest, TryLater
from connectors.leverice.actions.changes import change
from connectors.leverice.actions.targets import find_user
from connectors.leverice.client import WORKSPACE, Client
from schema import ChoiceInput, ListInput, TextInput, action

# No leading hyphen: Leverice might read the address as an option.
_EMAIL = re.compile(r"(?:[^<>@]*<|mailto:)?(\w[^@\s,;<>]*@[^@\s,;<>]+\.[^@\s,;<>]+)>?", re.IGNORECASE)
_REJECTIONS: dict[str, tuple[type[InvalidRequest], str]] = {
    "wrongEmails": (InvalidRequest, "it takes the address for a wrong one. Check its spelling."),
    "existedEmails": (Conflict, "a user with this address already exists. No invitation is needed."),
    "deactivatedEmails": (Conflict, "this user is deactivated. Ask a workspace administrator to undo that."),
}


@action(
    "leverice_invite_user",
    "Invite a Leverice user",
    "Invite someone to the workspace. Fails if Leverice rejects the address or already knows it.",
    TextInput("email", "Email", "One address, such as ada@example.org."),
    ChoiceInput(
        "role",
        "Role",
        "Member (the default) or Admin.",
        optional=True,
        choices={"projectMember": "Member", "projectAdmin": "Admin"},
    ),
)
async def invite_user(client: Client, email: str, role: str | None) -> None:
    if len(email) > 500 or not (match := _EMAIL.fullmatch(email)):
        raise InvalidRequest("Email must be one address. Write it like ada@example.org.")
    roles = ["-r", "projectMember", *(["-r", role] if role == "projectAdmin" else [])]
    answer = await change(client, WORKSPACE, "inviteUser", "-e", match[1], *roles)
    # A rejected address is reported beside the status "success".
    for event in answer.get("events") or []:
        for key, (error, reason) in _REJECTIONS.items():
            if event.get(key):
                raise error(f"Leverice did not invite {match[1]}: {reason}")


@action(
    "leverice_deactivate_users",
    "Deactivate Leverice users",
    "Deactivate users or withdraw their invitations. The Web API cannot undo it.",
    ListInput("users", "Users", "Email addresses, full names or ids, separated by commas or lines."),
)
async def deactivate_users(client: Client, users: list[str]) -> None:
    everyone = await client.users()
    chosen = {find_user(everyone, text): text for text in users}
    for id, text in chosen.items():
        if everyone[id].get("status") == "SYSTEM":
            raise InvalidRequest(f'"{text}" is a bot, maybe the one behind this account. Leave it out.')
    done: list[str] = []
    for id, text in chosen.items():
        if everyone[id].get("status") == "DEACTIVATED":
            continue
        try:
            # One at a time, which is the only form that is documented.
            await change(client, WORKSPACE, "deactivateUsers", id)
        except ConnectorError as error:
            if not done:
                raise
            kind = InvalidRequest if isinstance(error, TryLater) else type(error)
            raise kind(f"Deactivated {', '.join(done)}, then stopped at {text}. {error.message}") from None
        done.append(text)
