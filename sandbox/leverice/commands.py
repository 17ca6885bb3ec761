"""Leverice's commands. The texts of refusals are made up: the documentation gives none."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sandbox.leverice.workspace import FOLDER, ROOT, SHORTCUT, Channel, Workspace

Answer = dict[str, Any]

_FLAGS = ("--with-deactivated", "--make-private")
_OPTIONS = ("-m", "-e", "-r", "-name", "-channel-type")


class Failed(Exception):
    """Becomes a reply with the status `failed`."""


class Arguments:
    def __init__(self, words: list[str]) -> None:
        self.positional: list[str] = []
        self.flags: set[str] = set()
        self.options: defaultdict[str, list[str]] = defaultdict(list)
        rest = iter(words)
        for word in rest:
            if word in _FLAGS:
                self.flags.add(word)
            elif word in _OPTIONS:
                self.options[word].append(next(rest, ""))
            elif word.startswith("-"):
                raise Failed(f"Unknown option {word}")
            else:
                self.positional.append(word)

    def one(self, option: str) -> str:
        if len(self.options[option]) != 1 or not self.options[option][0]:
            raise Failed(f"Exactly one {option} is required")
        return self.options[option][0]


@dataclass
class Commands:
    workspace: Workspace
    clock: Callable[[], float]
    recursive: bool
    lists_archived: bool

    def run(self, reference: str, name: str, words: list[str]) -> Answer:
        commands: dict[str, Callable[[str, Arguments], Answer]] = {
            "ro:listUsers": self._list_users,
            "ro:listChannels": self._list_channels,
            "inviteUser": self._invite,
            "deactivateUsers": self._deactivate,
            "subscribe": self._subscribe,
            "post": self._post,
            "archive": lambda id, _: self._set_archived(id, True),
            "unarchive": lambda id, _: self._set_archived(id, False),
            "createChannel": self._create,
        }
        if name not in commands:
            raise Failed(f"Unknown command {name}")
        try:
            id = self.workspace.id_at(reference) if reference.startswith("/") else reference
            if id != ROOT:
                id = self.workspace.channels[id].id
        except KeyError:
            raise Failed(f"Channel {reference} not found") from None
        return commands[name](id, Arguments(words))

    def _list_users(self, id: str, arguments: Arguments) -> Answer:
        everyone = "--with-deactivated" in arguments.flags
        users = self.workspace.users.items()
        result = {key: user for key, user in users if everyone or user["status"] != "DEACTIVATED"}
        return {"message": "users", "result": result}

    def _list_channels(self, id: str, arguments: Arguments) -> Answer:
        channels = self.workspace.beneath(id, recursive=self.recursive)
        hidden = {channel.id for channel in channels if channel.archived and not self.lists_archived}
        hidden |= {inner.id for key in hidden for inner in self.workspace.beneath(key, recursive=True)}
        result = {
            channel.id: {"name": channel.name, "type": channel.type, "private": channel.private}
            for channel in channels
            if channel.id not in hidden
        }
        return {"message": "Channels list", "result": result}

    def _invite(self, id: str, arguments: Arguments) -> Answer:
        email, roles, now = arguments.one("-e"), arguments.options["-r"], int(self.clock() * 1000)
        if "projectMember" not in roles or set(roles) - {"projectMember", "projectAdmin"}:
            raise Failed("Unknown role")
        statuses = {user.get("email", "").lower(): user["status"] for user in self.workspace.users.values()}
        events: list[Answer] = []
        if email.lower() in statuses:
            outcome = "deactivatedEmails" if statuses[email.lower()] == "DEACTIVATED" else "existedEmails"
        elif not re.fullmatch(r"[\w.+-]+@([a-zA-Z0-9-]+\.)+[a-zA-Z]{2,}", email):
            outcome = "wrongEmails"
        else:
            outcome, user_id = "correctEmails", self.workspace.add_user(email)
            self.workspace.users[user_id]["grantedRoles"] = roles
            events.append({"messageType": "NEW_USER_EVENT", "email": email, "userId": user_id, "crtd": now})
        lists = ("correctEmails", "wrongEmails", "existedEmails", "deactivatedEmails")
        results = {name: [email] if name == outcome else [] for name in lists}
        events.append({"messageType": "INVITED_RESULTS_EVENT", **results, "crtd": now})
        return {"messageType": "COMMAND_EXECUTED_CLIENT_MESSAGE", "events": events}

    def _deactivate(self, id: str, arguments: Arguments) -> Answer:
        if len(arguments.positional) != 1 or arguments.positional[0] not in self.workspace.users:
            raise Failed("User not found")
        user = self.workspace.users[arguments.positional[0]]
        if "owner" in user.get("syntheticRoles", []):
            raise Failed("The owner of the workspace cannot be deactivated")
        user["status"] = "DEACTIVATED"
        return {"message": "User deactivated"}

    def _subscribe(self, id: str, arguments: Arguments) -> Answer:
        channel = self._channel(id)
        # The reply to subscribing twice is not documented. This is the less convenient one.
        if channel.subscribed:
            raise Failed("Already subscribed")
        if channel.private:
            raise Failed("A private channel needs an invitation")
        channel.subscribed = True
        return {"messageType": "COMMAND_EXECUTED_CLIENT_MESSAGE"}

    def _post(self, id: str, arguments: Arguments) -> Answer:
        channel = self._subscribed(id)
        if channel.type == FOLDER:
            raise Failed("A folder cannot be posted to")
        channel.posts.append(arguments.one("-m"))
        channel.archived = False
        return {"message": "Post accepted"}

    def _set_archived(self, id: str, archived: bool) -> Answer:
        self._subscribed(id).archived = archived
        return {"message": "Channel archived" if archived else "Channel unarchived"}

    def _create(self, id: str, arguments: Arguments) -> Answer:
        name = arguments.one("-name")
        if "/" in name or "\\" in name:
            raise Failed("A name may not contain slashes")
        channel = self.workspace.add_channel(name, id, arguments.one("-channel-type"))
        channel.private, channel.subscribed = "--make-private" in arguments.flags, True
        return {"messageType": "COMMAND_EXECUTED_CLIENT_MESSAGE"}

    def _channel(self, id: str) -> Channel:
        if id == ROOT or self.workspace.channels[id].type == SHORTCUT:
            raise Failed("Not a channel")
        return self.workspace.channels[id]

    def _subscribed(self, id: str) -> Channel:
        channel = self._channel(id)
        if not channel.subscribed:
            raise Failed("The bot is not subscribed to this channel")
        return channel
