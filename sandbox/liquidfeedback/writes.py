"""What a member can change through lfapi."""

from datetime import UTC, date, datetime, time, tzinfo

from sandbox.liquidfeedback.core import PROFILE, Core, Row
from sandbox.liquidfeedback.errors import Refusal
from sandbox.liquidfeedback.reads import Params

ROUTES = ("draft", "supporter", "interest", "membership", "delegation", "member")
_BEFORE_VOTING = ("admission", "discussion", "verification")


class Write:
    """One request. Each route is the method of its name, which gives the ids that it made."""

    def __init__(self, core: Core, member_id: int, params: Params, quota: float, zone: tzinfo) -> None:
        self._core = core
        self._me = member_id
        self._params = params
        self._quota = quota
        self._zone = zone
        # Any value but the empty one, "0" included.
        self._delete = bool(params.get("delete"))
        if any("\0" in value for value in params.values()):
            raise Refusal("error", 'invalid byte sequence for encoding "UTF8": 0x00')

    def draft(self) -> Row:
        core, engine = self._core, self._text("formatting_engine")
        if engine not in ("rocketwiki", "compat"):
            raise Refusal("unprocessable", "Invalid formatting engine supplied.")
        text = self._text("content")
        kind, key = self._one_of("area", "issue", "initiative")
        self._may_vote(kind, key)
        if self._quota < 1:
            raise Refusal("forbidden", "Contingent empty.")
        if kind == "initiative":
            self._in_state(core["initiative"][key]["issue_id"], ("admission", "discussion"))
            if (key, self._me) not in core["initiator"]:
                raise Refusal("forbidden", "You are not initiator of this initiative.")
            return {"draft_id": core.add_draft(key, self._me, text, engine)["id"]}
        name, made = self._text("initiative_name"), {}
        if kind == "area":
            policy = self._id("policy")
            if (key, policy) not in core["allowed_policy"] or not (
                core["area"][key]["active"] and core["policy"][policy]["active"]
            ):
                raise Refusal("unprocessable", "Area or policy is not active, or the policy is not allowed.")
            if core["policy"][policy]["polling"]:
                # Such a policy has no admission time, which an issue in admission needs.
                raise Refusal("error", 'new row for relation "issue" violates check constraint')
            key = made["issue_id"] = core.add_issue(key, policy)["id"]
        self._in_state(key, _BEFORE_VOTING)
        initiative = core.add_initiative(key, self._me, name, text, engine)
        initiative["discussion_url"] = self._params.get("initiative_discussion_url") or None
        return made | {"initiative_id": initiative["id"], "draft_id": core.current_draft(initiative["id"])}

    def supporter(self) -> None:
        initiative, draft = self._id("initiative"), self._id("draft")
        if not self._delete:
            self._may_vote("initiative", initiative)
        self._in_state(self._core["initiative"].get(initiative, {}).get("issue_id"), _BEFORE_VOTING)
        if self._delete:
            self._core.remove("supporter", initiative_id=initiative, member_id=self._me)
        elif draft != self._core.current_draft(initiative):
            raise Refusal("conflict", "The draft with the supplied draft_id is not the current one anymore!")
        else:
            self._core.support(initiative, self._me)

    def interest(self) -> None:
        self._in_state(self._id("issue"), _BEFORE_VOTING)
        self._join_or_leave("interest", "issue")
        if self._delete:
            self._core.remove("supporter", issue_id=self._id("issue"), member_id=self._me)

    def membership(self) -> None:
        self._join_or_leave("membership", "area")

    def delegation(self) -> None:
        scope, key = self._one_of("unit", "area", "issue")
        if self._delete:
            self._core.remove("delegation", truster_id=self._me, **{f"{scope}_id": key})
            return
        self._may_vote(scope, key)
        if scope == "issue":
            self._in_state(key, (*_BEFORE_VOTING, "voting"))
        given = self._params.get("trustee_id", "NaN")
        trustee = int(given) if given.isdecimal() else None
        if trustee == self._me or (trustee not in self._core["member"] and (given or scope == "unit")):
            raise Refusal("error", 'new row for relation "delegation" violates check constraint')
        self._core.delegate(self._me, trustee, scope, key)

    def member(self) -> None:
        profile = {field: self._params.get(field) for field in PROFILE}
        if (birthday := profile["birthday"]) is not None:
            try:
                midnight = datetime.combine(date.fromisoformat(birthday[:10]), time(), self._zone)
            except ValueError:
                raise Refusal("error", f'invalid input syntax for type date: "{birthday}"') from None
            profile["birthday"] = midnight.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:00.000Z")
        self._core["member"][self._me].update(profile)

    def _join_or_leave(self, table: str, kind: str) -> None:
        row = {f"{kind}_id": self._id(kind), "member_id": self._me}
        if self._delete:
            self._core.remove(table, **row)
        else:
            self._may_vote(kind, self._id(kind))
            self._core.put(table, **row)

    def _text(self, name: str) -> str:
        if not self._params.get(name):
            raise Refusal("unprocessable", f"No {name} supplied.")
        return self._params[name]

    def _id(self, kind: str) -> int:
        if not self._params.get(f"{kind}_id", "").isdecimal():
            raise Refusal("unprocessable", f"You need to supply an {kind}_id.")
        return int(self._params[f"{kind}_id"])

    def _one_of(self, *kinds: str) -> tuple[str, int]:
        given = [kind for kind in kinds if self._params.get(f"{kind}_id")]
        if len(given) != 1:
            raise Refusal("unprocessable", f"Exactly one of {', '.join(kinds)} must be supplied!")
        return given[0], self._id(given[0])

    def _may_vote(self, kind: str, key: int) -> None:
        """What does not exist is reported as a missing right too."""
        chain = ["initiative", "issue", "area", "unit"]
        for table, parent in zip(chain[chain.index(kind) :], chain[chain.index(kind) + 1 :], strict=False):
            key = self._core[table].get(key, {}).get(f"{parent}_id", 0)
        if not self._core["privilege"].get((key, self._me), {}).get("voting_right"):
            raise Refusal("forbidden", f"You have no voting right for {kind}s in this unit.")

    def _in_state(self, issue_id: int | None, states: tuple[str, ...]) -> None:
        if self._core["issue"].get(issue_id, {}).get("state") not in states:
            raise Refusal("forbidden", "Issue is in wrong state.")
