"""lfapi's lists: their filters, order and paging, faults included."""

import math
import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from random import Random

from sandbox.liquidfeedback.core import PHASES, Core, Row
from sandbox.liquidfeedback.crowd import Crowd
from sandbox.liquidfeedback.errors import Refusal

Params = Mapping[str, str]
Test = Callable[[Row], bool]

LEVELS = ["none", "anonymous", "pseudonym", "full", "member"]
_ANONYMOUS = "unit area policy allowed_policy issue initiative draft suggestion battle event"
ORDER = {
    **dict.fromkeys(["member", "unit", "area", "issue", "initiative", "event"], "id"),
    **dict.fromkeys(["draft", "suggestion"], "initiative_id id"),
    **dict.fromkeys(["opinion", "delegation", "vote"], ""),
    "policy": "index",
    "allowed_policy": "area_id policy_id",
    "membership": "area_id member_id",
    "privilege": "unit_id member_id",
    "initiator": "initiative_id member_id",
    "interest": "issue_id member_id",
    "supporter": "issue_id initiative_id member_id",
    "battle": "issue_id winning_initiative_id losing_initiative_id",
}
_CHAIN = ("suggestion", "initiative", "issue", "area", "unit")
_STATES = {
    *PHASES,
    *("canceled_revoked_before_accepted", "canceled_issue_not_accepted", "canceled_no_initiative_admitted"),
    *("canceled_after_revocation_during_discussion", "canceled_after_revocation_during_verification"),
    *("finished_with_winner", "finished_without_winner"),
}
_BROKEN = ("draft_id", "issue_cleaned_after", "initiative_admitted_after", "initiative_favored")


class Lists:
    def __init__(self, core: Core, crowd: Crowd) -> None:
        self._core = core
        self._crowd = crowd
        self._random = Random(0)

    def page(self, name: str, params: Params, level: str, window: slice) -> list[Row]:
        if LEVELS.index(level) < LEVELS.index("anonymous" if name in _ANONYMOUS.split() else "pseudonym"):
            raise Refusal("forbidden")
        if broken := [parameter for parameter in _BROKEN if params.get(parameter)]:
            raise Refusal("error", f'syntax error at or near "{broken[0]}"')
        tests = _tests(params)
        rows = [row for row in self._table(name, params) if self._matches(name, row, params, tests)]
        if "id" not in ORDER[name]:
            self._random.shuffle(rows)
        columns = ORDER[name].split()
        rows.sort(key=lambda row: [row[column] or math.inf for column in columns], reverse=name == "event")
        if name == "initiative" and self._crowd.ids:
            return self._with_crowd(rows, params, tests, window)
        if (name, level) == ("member", "pseudonym"):
            return [{"id": row["id"], "name": row["name"]} for row in rows[window]]
        if name in ("draft", "suggestion") and level == "anonymous":
            return [{key: row[key] for key in row if key != "author_id"} for row in rows[window]]
        return rows[window]

    def _table(self, name: str, params: Params) -> list[Row]:
        if name in ("supporter", "interest"):
            if params.get("snapshot") != "latest":
                raise Refusal("unprocessable", "Invalid snapshot type")
            name += "_snapshot"
        rows = list(self._core[name].values())
        if name == "battle":
            return rows + [
                row for row in rows if row["winning_initiative_id"] and row["losing_initiative_id"]
            ]
        if name == "draft" and params.get("current_draft"):
            return list({row["initiative_id"]: row for row in rows}.values())
        if name == "delegation" and params.get("scope"):
            return [row for row in rows if row["scope"] in params["scope"].split(",")]
        return rows

    def _matches(self, name: str, row: Row, params: Params, tests: Mapping[str, list[Test]]) -> bool:
        """Join the row to what it belongs to, and test each of those that its endpoint filters by."""
        joined: dict[str, Row | None] = {name: row}
        child = row
        for table in _CHAIN:
            if table != name and (key := child.get(f"{table}_id") or row.get(f"{table}_id")):
                joined[table] = child = self._core[table][key]
        if issue := joined.get("issue"):
            joined["policy"] = self._core["policy"][issue["policy_id"]]
        if "member_id" in row:
            joined["member"] = self._core["member"].get(row["member_id"])
        if name == "delegation":
            joined = {"area": None, "issue": None} | joined
            sides = {"in": ["trustee_id"], "out": ["truster_id"]}.get(params.get("direction", ""))
            members = [self._core["member"].get(row[side]) for side in sides or ["truster_id", "trustee_id"]]
            if not any(member and all(test(member) for test in tests["member"]) for member in members):
                return False
        if name == "vote" and not (issue and issue["closed"]):
            return False
        return all(found and test(found) for table, found in joined.items() for test in tests.get(table, ()))

    def _with_crowd(
        self, rows: list[Row], params: Params, tests: Mapping[str, list[Test]], window: slice
    ) -> list[Row]:
        crowd, ids = self._crowd, self._crowd.ids
        if any(tests.values()):
            issues = {
                key for key, row in self._core["issue"].items() if self._matches("issue", row, params, tests)
            }
            ids = [id for id in ids if crowd.issue_of(id) in issues]
            for test in tests["initiative"]:
                ids = [id for id in ids if test(crowd.row(id))]
        # Initiatives made after the crowd have higher ids.
        later = slice(max(window.start - len(ids), 0), max(window.stop - len(ids), 0))
        return [*map(crowd.row, ids[window]), *rows[later]]


def _tests(params: Params) -> dict[str, list[Test]]:
    tests: dict[str, list[Test]] = {table: [] for table in (*_CHAIN, "policy", "member")}

    def require(table: str, column: str, test: Callable[..., object]) -> None:
        tests[table].append(lambda row: bool(test(row[column])))

    for table in tests:
        if ids := params.get(f"{table}_id"):
            require(table, "id", set(map(_integer, ids.split(","))).__contains__)
        if word := params.get(f"{table}_search"):
            require(
                table, "name", lambda name, word=word: word.lower() in re.findall(r"\w+", str(name).lower())
            )
    if params.get("unit_disabled") != "include":
        require("unit", "active", lambda active: active != (params.get("unit_disabled") == "only"))
    if params.get("area_disabled") in ("include", "only"):
        require("area", "active", lambda active: active == (params["area_disabled"] == "include"))
    if wanted := params.get("issue_state"):
        states = set(PHASES) if wanted == "open" else set(wanted.split(","))
        if unknown := states - _STATES:
            raise Refusal("error", f'invalid input value for enum issue_state: "{min(unknown)}"')
        require("issue", "state", states.__contains__)
    for column in (*PHASES.values(), "closed"):
        if (flag := params.get(f"issue_{column}")) in ("0", "1"):
            require("issue", column, lambda time, flag=flag: bool(time) == (flag == "1"))
        if after := params.get(f"issue_{column}_after"):
            start = _timestamp(after)
            require("issue", column, lambda time, start=start: time and time >= start)
        if before := params.get(f"issue_{column}_before"):
            end = _timestamp(before)
            require("issue", column, lambda time, end=end: time and time < end)
    return tests


def _integer(text: str) -> int:
    if not re.fullmatch("-?[0-9]{1,10}", text) or int(text) >= 2**31:
        raise Refusal("error", f'invalid input syntax for type integer: "{text}"')
    return int(text)


def _timestamp(text: str) -> str:
    try:
        return datetime.fromisoformat(text).astimezone(UTC).isoformat(timespec="milliseconds")[:-6] + "Z"
    except ValueError:
        raise Refusal("error", f'invalid input syntax for type timestamp with time zone: "{text}"') from None
