"""The directory of users and groups."""

from collections.abc import Mapping
from typing import Any

Entry = dict[str, Any]


class Directory:
    def __init__(self) -> None:
        self.users: dict[str, Entry] = {}
        self.groups: dict[str, Entry] = {}
        self.members: dict[str, set[str]] = {}
        self.teams: dict[str, str] = {}
        """Labels by actor id, inboxes too."""

    def add_user(self, userid: str, firstname: str, lastname: str, **details: Any) -> None:
        self.users[userid] = {
            "userid": userid,
            "username": userid,
            "firstname": firstname,
            "lastname": lastname,
            "title": f"{lastname} {firstname}",
            "email": f"{userid}@example.org",
            "active": True,
            **dict.fromkeys(["email2", "job_title", "department", "directorate", "phone_office"]),
            **details,
        }

    def add_group(self, groupid: str, title: str, members: list[str]) -> None:
        group = {"groupid": groupid, "groupname": groupid, "title": title, "active": True, "is_local": None}
        self.groups[groupid], self.members[groupid] = group, set(members)

    def label(self, actor: str | None) -> str | None:
        return self.users[actor]["title"] if actor in self.users else self.teams.get(actor or "", actor)

    def list_users(self, params: Mapping[str, str]) -> Entry:
        users = list(self.users.values())
        if groupid := params.get("filters.groupid:record"):
            users = [user for user in users if user["userid"] in self.members.get(groupid, ())]
        for word in params.get("search", "").lower().split():
            columns = ("userid", "username", "firstname", "lastname", "email", "email2")
            users = [user for user in users if any(word in (user[name] or "").lower() for name in columns)]
        return _batch(users, params, "lastname")

    def list_groups(self, params: Mapping[str, str]) -> Entry:
        return _batch(list(self.groups.values()), params, "title")


def _batch(entries: list[Entry], params: Mapping[str, str], default_order: str) -> Entry:
    start, size = int(params.get("b_start", 0)), int(params.get("b_size", 25))
    entries.sort(key=lambda entry: entry[params.get("sort_on", default_order)])
    return {
        "items": entries[start : start + size],
        "items_total": len(entries),
        "b_start": start,
        "b_size": size,
    }
