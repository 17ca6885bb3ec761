"""The directory of users and groups."""

from collections.abc import Mapping
from typing import Any

from sandbox.gever import errors

Entry = dict[str, Any]


class Directory:
    def __init__(self) -> None:
        self.users: dict[str, Entry] = {}
        self.groups: dict[str, Entry] = {}
        self.members: dict[str, set[str]] = {}
        self.teams: dict[int, Entry] = {}
        self.org_units: dict[str, str] = {}
        """Titles by id."""
        self.units_of: dict[str, list[str]] = {}
        """The org units of each user."""
        self.most_ids_in_a_list: int | None = None
        """1,000 on Oracle."""

    def add_user(self, userid: str, firstname: str, lastname: str, **details: Any) -> None:
        self.units_of[userid] = list(self.org_units)[:1]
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

    def add_team(self, title: str, groupid: str, org_unit: str) -> None:
        id = len(self.teams) + 1
        unit = {"org_unit_id": org_unit, "org_unit_title": self.org_units[org_unit]}
        self.teams[id] = {"team_id": id, "title": title, "groupid": groupid, "active": True, **unit}

    def actor(self, id: str) -> Entry:
        prefix, _, name = id.partition(":")
        if id in self.users:
            type, label = "user", self.users[id]["title"]
        elif prefix == "inbox" and name in self.org_units:
            type, label = "inbox", f"Eingangskorb: {self.org_units[name]}"
        elif prefix == "team" and name.isdecimal() and (team := self.teams.get(int(name))):
            type, label = "team", f"{team['title']} ({team['org_unit_title']})"
        else:
            type, label = "null", "Unbekannte ID"
        return {"identifier": id, "actor_type": type, "label": label}

    def label(self, actor: str | None) -> str | None:
        return self.actor(actor)["label"] if actor else None

    def responsibles(self, params: Mapping[str, str]) -> Entry:
        """`@querysources/responsible`, for users: a term for each org unit of each active one."""
        terms = [
            {
                "token": f"{unit}:{userid}",
                "title": f"{self.org_units[unit]}: {user['title']} ({user['username']})",
            }
            for userid, user in self.users.items()
            for unit in self.units_of[userid]
            if user["active"] and params["query"].lower() in f"{unit} {userid} {user['title']}".lower()
        ]
        return _batch(terms, params, "title")

    def list_teams(self, params: Mapping[str, str]) -> Entry:
        order = "team_id" if params.get("sort_on") == "id" else "title"
        return _batch(list(self.teams.values()), {**params, "sort_on": order}, order)

    def list_users(self, params: Mapping[str, str]) -> Entry:
        users = list(self.users.values())
        if groupid := params.get("filters.groupid:record"):
            users = [user for user in users if user["userid"] in self.members.get(groupid, ())]
        for word in params.get("search", "").lower().split():
            columns = ("userid", "username", "firstname", "lastname", "email", "email2")
            users = [user for user in users if any(word in (user[name] or "").lower() for name in columns)]
        batch = _batch(users, params, "lastname")
        if self.most_ids_in_a_list and len(batch["items"]) > self.most_ids_in_a_list:
            raise errors.raised(
                500, "DatabaseError", "ORA-01795: maximum number of expressions in a list is 1000"
            )
        return batch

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
