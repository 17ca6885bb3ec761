"""The database behind the API: its tables, its triggers and its background job."""

from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime
from itertools import permutations
from typing import Any

Row = dict[str, Any]

PHASES = {
    "admission": "created",
    "discussion": "accepted",
    "verification": "half_frozen",
    "voting": "fully_frozen",
}
"""The open states in order, each with the column that holds its start."""
PROFILE = (
    *("organizational_unit", "internal_posts", "realname", "birthday", "address", "email", "xmpp_address"),
    *(
        "website",
        "phone",
        "mobile_phone",
        "profession",
        "external_memberships",
        "external_posts",
        "statement",
    ),
)
SUPPORT_COUNTS = tuple(
    f"{kind}supporter_count" for kind in ("", "informed_", "satisfied_", "satisfied_informed_")
)
_OPINION_COUNTS = {
    (degree, fulfilled): f"{name}_{'' if fulfilled else 'un'}fulfilled_count"
    for degree, name in {-2: "minus2", -1: "minus1", 1: "plus1", 2: "plus2"}.items()
    for fulfilled in (False, True)
}
NULLABLE: dict[str, tuple[str, ...]] = {
    "unit": ("parent_id", "member_count"),
    "area": ("direct_member_count", "member_weight"),
    "member": ("name", *PROFILE, "last_activity"),
    "issue": (
        *(
            "accepted",
            "half_frozen",
            "fully_frozen",
            "closed",
            "cleaned",
            "snapshot",
            "latest_snapshot_event",
        ),
        *("population", "voter_count", "status_quo_schulze_rank"),
    ),
    "initiative": (
        *("discussion_url", "revoked", "revoked_by_member_id", "suggested_initiative_id", "admitted"),
        *(*SUPPORT_COUNTS, "harmonic_weight", "positive_votes", "negative_votes", "rank", "direct_majority"),
        *("indirect_majority", "schulze_rank", "better_than_status_quo", "worse_than_status_quo"),
        *("reverse_beat_path", "multistage_majority", "eligible", "winner"),
    ),
    "suggestion": (*_OPINION_COUNTS.values(), "proportional_order"),
    "delegation": ("trustee_id", "unit_id", "area_id", "issue_id"),
    "event": ("member_id", "initiative_id", "draft_id", "suggestion_id"),
}
_KEYS = {
    **dict.fromkeys(["unit", "area", "policy", "member", "issue", "initiative"], ("id",)),
    **dict.fromkeys(["draft", "suggestion", "delegation", "event"], ("id",)),
    **dict.fromkeys(["initiator", "supporter", "supporter_snapshot", "vote"], ("initiative_id", "member_id")),
    **dict.fromkeys(["interest", "interest_snapshot"], ("issue_id", "member_id")),
    "allowed_policy": ("area_id", "policy_id"),
    "membership": ("area_id", "member_id"),
    "privilege": ("unit_id", "member_id"),
    "opinion": ("suggestion_id", "member_id"),
    "battle": ("issue_id", "winning_initiative_id", "losing_initiative_id"),
}


class Core:
    """`core["issue"][7]` is a row. A table with no id is keyed by a tuple, such as (initiative, member)."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self.clock = clock
        self._tables: dict[str, dict[Any, Row]] = {name: {} for name in _KEYS}
        self._serials: Counter[str] = Counter()

    def __getitem__(self, table: str) -> dict[Any, Row]:
        return self._tables[table]

    def now(self) -> str:
        return datetime.fromtimestamp(self.clock(), UTC).isoformat(timespec="milliseconds")[:-6] + "Z"

    def next_ids(self, table: str, count: int) -> range:
        self._serials[table] += count
        return range(self._serials[table] - count + 1, self._serials[table] + 1)

    def put(self, table: str, **values: Any) -> Row:
        """Insert a row, or replace the one with the same key."""
        row: Row = dict.fromkeys(NULLABLE.get(table, ())) | values
        if _KEYS[table] == ("id",):
            key = row["id"] = values.get("id") or self.next_ids(table, 1)[0]
        else:
            key = tuple(row[column] for column in _KEYS[table])
        self[table][key] = row
        return row

    def where(self, table: str, **values: Any) -> list[Row]:
        return [row for row in self[table].values() if values.items() <= row.items()]

    def remove(self, table: str, **values: Any) -> None:
        """Delete rows, with all that refers to them."""
        for key in [key for key, row in self[table].items() if values.items() <= row.items()]:
            if "id" in self[table].pop(key):
                for other in _KEYS:
                    self.remove(other, **{f"{table}_id": key})

    def add_member(self, name: str | None, units: tuple[int, ...] = (1,), **profile: Any) -> Row:
        member = self.put(
            "member", name=name, active=name is not None, locked=False, created=self.now(), **profile
        )
        if name:
            member["last_activity"] = self.now()[:10] + "T00:00:00.000Z"
        for unit in units:
            self.put(
                "privilege", unit_id=unit, member_id=member["id"], admin_manager=False, voting_right=True
            )
        return member

    def add_issue(self, area_id: int, policy_id: int) -> Row:
        times = {f"{phase}_time": self["policy"][policy_id][f"{phase}_time"] for phase in PHASES}
        return self.put(
            "issue", area_id=area_id, policy_id=policy_id, state="admission", created=self.now(), **times
        )

    def add_initiative(
        self, issue_id: int, member_id: int, name: str, text: str, engine: str | None = "rocketwiki"
    ) -> Row:
        kind = "existing" if self.where("initiative", issue_id=issue_id) else "new"
        initiative = self.put("initiative", issue_id=issue_id, name=name, created=self.now())
        self.put("initiator", initiative_id=initiative["id"], member_id=member_id)
        self.add_draft(initiative["id"], member_id, text, engine, f"initiative_created_in_{kind}_issue")
        return initiative

    def add_draft(
        self,
        initiative_id: int,
        member_id: int,
        text: str,
        engine: str | None,
        event: str = "new_draft_created",
    ) -> Row:
        draft = self._write("draft", initiative_id, member_id, content=text, formatting_engine=engine)
        self._log_about(initiative_id, member_id, event, draft_id=draft["id"])
        return draft

    def current_draft(self, initiative_id: int) -> int | None:
        return max((draft["id"] for draft in self.where("draft", initiative_id=initiative_id)), default=None)

    def add_suggestion(self, initiative_id: int, member_id: int, name: str, text: str) -> Row:
        row = self._write(
            "suggestion", initiative_id, member_id, name=name, content=text, formatting_engine=None
        )
        self.opine(row["id"], member_id, 1)
        self._log_about(initiative_id, member_id, "suggestion_created", suggestion_id=row["id"])
        return row

    def opine(self, suggestion_id: int, member_id: int, degree: int) -> None:
        about = {
            "initiative_id": self["suggestion"][suggestion_id]["initiative_id"],
            "suggestion_id": suggestion_id,
        }
        self.put("opinion", **about, member_id=member_id, degree=degree, fulfilled=False)

    def support(self, initiative_id: int, member_id: int) -> None:
        who = {"issue_id": self["initiative"][initiative_id]["issue_id"], "member_id": member_id}
        self.put("interest", **who)
        self.put("supporter", **who, initiative_id=initiative_id, draft_id=self.current_draft(initiative_id))

    def delegate(self, truster_id: int, trustee_id: int | None, scope: str, scope_id: int) -> None:
        place = {"truster_id": truster_id, "scope": scope, f"{scope}_id": scope_id}
        (self.where("delegation", **place) or [self.put("delegation", **place)])[0]["trustee_id"] = trustee_id

    def advance(self, issue_id: int) -> None:
        """Move an open issue to its next phase. After voting it closes, with the supporters as yes votes."""
        issue, states = self["issue"][issue_id], list(PHASES)
        self._recount(issue)
        if issue["state"] == "voting":
            self.close(issue_id, self._tally(issue))
            return
        state = states[states.index(issue["state"]) + 1]
        issue.update({"state": state, PHASES[state]: self.now()})
        if state == "voting":
            for initiative in self.where("initiative", issue_id=issue_id):
                initiative["admitted"] = True
        self._log(issue_id, "issue_state_changed")

    def close(self, issue_id: int, state: str = "canceled_issue_not_accepted") -> None:
        self["issue"][issue_id].update(state=state, closed=self.now())
        self._log(issue_id, "issue_state_changed")

    def recount(self) -> None:
        """The background job. Support and interest show in counts and snapshots only after it has run."""
        for unit in self["unit"].values():
            unit["member_count"] = len(self.where("privilege", unit_id=unit["id"], voting_right=True))
        for area in self["area"].values():
            area["direct_member_count"] = area["member_weight"] = len(
                self.where("membership", area_id=area["id"])
            )
        for issue_id in {initiative["issue_id"] for initiative in self["initiative"].values()}:
            if self["issue"][issue_id]["state"] in ("admission", "discussion", "verification"):
                self._recount(self["issue"][issue_id])

    def _recount(self, issue: Row) -> None:
        mine, snapshot = {"issue_id": issue["id"]}, {"event": "periodic", "weight": 1}
        self.remove("interest_snapshot", **mine)
        self.remove("supporter_snapshot", **mine)
        interested = [
            self.put("interest_snapshot", **row, **snapshot) for row in self.where("interest", **mine)
        ]
        issue.update(snapshot=self.now(), latest_snapshot_event="periodic", population=len(interested))
        for initiative in self.where("initiative", **mine):
            its = {"initiative_id": initiative["id"]}
            supporters, draft, informed = (
                self.where("supporter", **its),
                self.current_draft(initiative["id"]),
                0,
            )
            for row in supporters:
                flags = {"informed": row["draft_id"] == draft, "satisfied": True}
                informed += flags["informed"]
                self.put("supporter_snapshot", **mine, **its, member_id=row["member_id"], **flags, **snapshot)
            initiative.update(zip(SUPPORT_COUNTS, [len(supporters), informed] * 2, strict=True))
            initiative["harmonic_weight"] = round(len(supporters) * 0.833, 3)
            for suggestion in self.where("suggestion", **its):
                opinions = self.where("opinion", suggestion_id=suggestion["id"])
                tally = Counter((row["degree"], row["fulfilled"]) for row in opinions)
                suggestion.update({column: tally[kind] for kind, column in _OPINION_COUNTS.items()})

    def _tally(self, issue: Row) -> str:
        mine = {"issue_id": issue["id"]}
        voters = [row["member_id"] for row in self.where("interest", **mine)]
        initiatives = self.where("initiative", **mine)
        grades: dict[int | None, list[int]] = {None: [0] * len(voters)}
        for row in initiatives:
            grades[row["id"]] = [1 if (row["id"], voter) in self["supporter"] else -1 for voter in voters]
            for voter, grade in zip(voters, grades[row["id"]], strict=True):
                self.put("vote", **mine, initiative_id=row["id"], member_id=voter, grade=grade)
            row.update(positive_votes=grades[row["id"]].count(1), negative_votes=grades[row["id"]].count(-1))
        for one, other in permutations(grades, 2):
            count = sum(a > b for a, b in zip(grades[one], grades[other], strict=True))
            self.put("battle", **mine, winning_initiative_id=one, losing_initiative_id=other, count=count)
        for rank, row in enumerate(sorted(initiatives, key=lambda row: -row["positive_votes"]), 1):
            won = row["positive_votes"] > row["negative_votes"]
            row.update(dict.fromkeys(["direct_majority", "indirect_majority", "better_than_status_quo"], won))
            row.update(rank=rank, schulze_rank=rank, eligible=won, winner=won and rank == 1)
        issue["voter_count"] = len(voters)
        return (
            "finished_with_winner" if any(row["winner"] for row in initiatives) else "finished_without_winner"
        )

    def _write(self, table: str, initiative_id: int, author_id: int, **values: Any) -> Row:
        return self.put(table, initiative_id=initiative_id, author_id=author_id, created=self.now(), **values)

    def _log_about(self, initiative_id: int, member_id: int, event: str, **more: int) -> None:
        issue_id = self["initiative"][initiative_id]["issue_id"]
        self._log(issue_id, event, initiative_id=initiative_id, member_id=member_id, **more)

    def _log(self, issue_id: int, event: str, **more: int) -> None:
        state = self["issue"][issue_id]["state"]
        self.put("event", occurrence=self.now(), event=event, issue_id=issue_id, state=state, **more)
