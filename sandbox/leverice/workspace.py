"""The users and channels of a sample workspace."""

import string
from dataclasses import dataclass, field
from random import Random
from typing import Any

ROOT = "11111111111"
PUBLIC, FOLDER, SHORTCUT = "default.public", "default.team", "default.commandLink"

_CHANNELS = {
    "/direct": "default.direlc",
    "/direct/Ada Keller": "default.direct",
    "/direct/Ada Keller/Bot settings": "default.directTopic",
    "/Announcements": PUBLIC,
    "/Getting Started": PUBLIC,
    "/Invite Users": SHORTCUT,
    "/Engineering": FOLDER,
    "/Engineering/Create new Folder": SHORTCUT,
    "/Engineering/General": PUBLIC,
    "/Engineering/Releases": PUBLIC,
    "/Engineering/Backend": FOLDER,
    "/Engineering/Backend/Alerts": "webhook.events",
    "/Engineering/Backend/Database": PUBLIC,
    "/Engineering/Backend/Database/Upgrade plan": PUBLIC,
    "/Marketing": FOLDER,
    "/Marketing/General": PUBLIC,
    "/Marketing/Spring campaign": "default.project",
    "/Leadership": "default.private",
    "/Miscellaneous": PUBLIC,
    "/Miscellaneous/Café & Lunch": PUBLIC,
}
_PEOPLE = ["Ada Keller", "Bruno Meier", "Chloé Favre", "Dario Rossi", "Emi Tanaka", "Farid Haddad"]


@dataclass
class Channel:
    id: str
    name: str
    type: str
    parent: str
    private: bool = False
    subscribed: bool = False
    """Whether the Web API's bot is."""
    archived: bool = False
    posts: list[str] = field(default_factory=list)


class Workspace:
    def __init__(self) -> None:
        self._random = Random(11)
        self.users: dict[str, dict[str, Any]] = {}
        self.channels: dict[str, Channel] = {}
        for path, type in _CHANNELS.items():
            above, _, name = path.rpartition("/")
            channel = self.add_channel(name, self.id_at(above), type)
            channel.private = type in ("default.private", "default.direct", "default.directTopic")
        ids = [self.add_user(f"{name.split()[1].lower()}@example.org", name) for name in _PEOPLE]
        self.users[ids[0]].update(grantedRoles=["projectAdmin", "projectMember"], syntheticRoles=["owner"])
        self.users[ids[1]]["email"] = "Bruno.Meier@example.org"
        self.users[ids[-1]]["status"] = "DEACTIVATED"
        self.add_user("newcomer@example.org")
        self.users[self._new_id()] = {"grantedRoles": [], "firstName": "Fibery", "status": "SYSTEM"}

    def add_user(self, email: str, name: str = "") -> str:
        """With no name, the user is invited and has not joined."""
        user = {"grantedRoles": ["projectMember"], "email": email, "status": "ACTIVE" if name else "INVITED"}
        if name:
            user["firstName"], _, user["lastName"] = name.partition(" ")
        id = self._new_id()
        self.users[id] = user
        return id

    def add_channel(self, name: str, parent: str = ROOT, type: str = PUBLIC) -> Channel:
        channel = Channel(self._new_id(), name, type, parent)
        self.channels[channel.id] = channel
        return channel

    def remove_channel(self, id: str) -> None:
        for channel in [self.channels[id], *self.beneath(id, recursive=True)]:
            del self.channels[channel.id]

    def beneath(self, id: str, *, recursive: bool = False) -> list[Channel]:
        children = [channel for channel in self.channels.values() if channel.parent == id]
        if not recursive:
            return children
        return children + [deeper for child in children for deeper in self.beneath(child.id, recursive=True)]

    def id_at(self, path: str) -> str:
        """Raises KeyError for a path that leads nowhere."""
        id = ROOT
        for name in filter(None, path.split("/")):
            id = {channel.name: channel.id for channel in self.beneath(id)}[name]
        return id

    def at(self, path: str) -> Channel:
        return self.channels[self.id_at(path)]

    def _new_id(self) -> str:
        return "2F" + "".join(self._random.choices(string.ascii_letters + string.digits, k=9))
