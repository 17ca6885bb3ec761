"""The SQL of each type. Its records have the keys that lfapi gives, so both fill the same fields.

This is all that is ever read, and the grant is derived from it. For that, each column is written
`table.column`, and a second use of a table is called `other_table`.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from connectors.liquidfeedback.client.database.catalog import CLOSED_VOTE, Catalog, withheld
from connectors.liquidfeedback.client.records import CONTACT_KEYS, EVENT_KINDS, PROFILE_KEYS

_COLUMN = re.compile(r"\b(?:other_)?([a-z_]+\.[a-z0-9_]+)")
_PHASES = ("discussion_time", "verification_time", "voting_time")
_OF_AREA = "JOIN unit ON unit.id = area.unit_id"
_OF_ISSUE = f"JOIN area ON area.id = issue.area_id {_OF_AREA}"


@dataclass(frozen=True)
class Selection:
    """What a sync's filters choose. Empty means all."""

    units: Sequence[int] = ()
    areas: Sequence[int] = ()
    states: Sequence[str] = ()
    created_since: date | None = None
    contact_details: bool = False


@dataclass(frozen=True)
class Select:
    """How one type is read."""

    source: str
    key: Mapping[str, str]
    """The whole numbers that identify and order the records. Each mapping is from record key to SQL."""
    optional: Mapping[str, str]
    """Left out where the Core lacks a column or the role may not read it."""
    where: Sequence[str] = ()
    required: Mapping[str, str] = field(default_factory=dict)
    long_texts: bool = False

    def needs(self) -> set[str]:
        return columns_in(self.source, *self.key.values(), *self.required.values(), *self.where)

    def lacks(self, catalog: Catalog) -> set[str]:
        return self.needs().difference(catalog.readable)

    def require(self, catalog: Catalog) -> None:
        if missing := self.lacks(catalog):
            raise withheld(missing)

    def sql(self, catalog: Catalog, after: Sequence[int] | None = None, omit: Collection[str] = ()) -> str:
        """A JSON object without nulls for each record whose key follows `after`, in the order of keys."""
        self.require(catalog)
        values = {**self.key, **self.required} | {
            name: value
            for name, value in self.optional.items()
            if name not in omit and columns_in(value).issubset(catalog.readable)
        }
        key, where = ", ".join(self.key.values()), ["true", *self.where]
        if after:
            where.append(f"({key}) > ({_numbers(after)})")
        named = ", ".join(f'{value} AS "{name}"' for name, value in values.items())
        return (
            f"SELECT (SELECT json_strip_nulls(row_to_json(record))::text FROM (SELECT {named}) record) "
            f"FROM {self.source} WHERE {' AND '.join(where)} ORDER BY {key}"
        )


def columns_in(*sql: str) -> set[str]:
    return set(_COLUMN.findall(" ".join(sql)))


def selects(catalog: Catalog, selection: Selection) -> dict[str, Select]:
    """By the id of the type."""
    shown = _shown("unit", catalog)
    units = [shown, *_among("unit.id", selection.units)]
    areas = _among("area.id", selection.areas)
    issues = [f"issue.state::text IN ({_words(selection.states)})"] if selection.states else []
    if selection.created_since:
        issues.append(f"issue.created >= '{selection.created_since.isoformat()} 00:00:00+00'")
    of_issues = [*units, *areas, *issues]
    # A delegation of a unit or an area holds in the chosen issues too.
    delegations = [*(f"(area.id IS NULL OR {test})" for test in areas), *units]
    delegations += [f"(issue.id IS NULL OR {test})" for test in issues]
    return {
        "liquidfeedback_unit": _unit(units, catalog),
        "liquidfeedback_area": _area([*units, *areas]),
        "liquidfeedback_policy": _policy(),
        "liquidfeedback_member": _member(catalog, selection.contact_details),
        "liquidfeedback_issue": _issue(of_issues),
        "liquidfeedback_initiative": _initiative(of_issues, catalog),
        "liquidfeedback_draft": _draft(of_issues, catalog),
        "liquidfeedback_suggestion": _suggestion(of_issues, catalog),
        "liquidfeedback_opinion": _opinion(of_issues),
        "liquidfeedback_supporter": _supporter(of_issues, catalog),
        "liquidfeedback_interest": _interest(of_issues, catalog),
        "liquidfeedback_delegation": _delegation(delegations),
        "liquidfeedback_vote": _vote(of_issues, catalog),
        "liquidfeedback_battle": _battle(of_issues),
        "liquidfeedback_event": _event(of_issues),
    }


def _unit(where: list[str], catalog: Catalog) -> Select:
    parent = f"other_unit.id = unit.parent_id AND {_shown('other_unit', catalog)}"
    optional = _plain("unit", "name description active member_count external_reference")
    optional["parent_id"] = f"(SELECT other_unit.id FROM unit other_unit WHERE {parent})"
    return Select("unit", _plain("unit", "id"), optional, where)


def _area(where: list[str]) -> Select:
    allowed = "allowed_policy.policy_id FROM allowed_policy WHERE allowed_policy.area_id = area.id"
    optional = {
        **_plain("area", "unit_id name description active direct_member_count member_weight"),
        **_plain("area", "external_reference"),
        "policy_ids": f"ARRAY(SELECT {allowed} ORDER BY 1)",
        "default_policy_id": f"(SELECT {allowed} AND allowed_policy.default_policy LIMIT 1)",
    }
    return Select(f"area {_OF_AREA}", _plain("area", "id"), optional, where)


def _policy() -> Select:
    optional = {
        **_plain(
            "policy", "name description active polling index no_reverse_beat_path no_multistage_majority"
        ),
        **_phase_lengths("policy"),
    }
    for kind in ("issue", "initiative"):
        optional |= _plain("policy", f"{kind}_quorum {kind}_quorum_num {kind}_quorum_den")
    for kind in ("direct", "indirect"):
        for part in ("num", "den", "strict", "positive", "non_negative"):
            optional |= _plain("policy", f"{kind}_majority_{part}")
    return Select("policy", _plain("policy", "id"), optional)


def _member(catalog: Catalog, contact_details: bool) -> Select:
    keys = [*PROFILE_KEYS, *(CONTACT_KEYS if contact_details else ())]
    optional = {
        **_plain("member", "name active locked last_activity"),
        **_times("member", "created"),
        "unit_ids": "ARRAY(SELECT unit.id FROM unit JOIN privilege ON privilege.unit_id = unit.id WHERE "
        "privilege.member_id = member.id AND privilege.voting_right "
        f"AND {_shown('unit', catalog)} ORDER BY 1)",
    }
    if catalog.core < (4,):
        optional |= _plain("member", " ".join([*keys, "statement"]))
        optional["area_ids"] = (
            "ARRAY(SELECT membership.area_id FROM membership "
            "WHERE membership.member_id = member.id ORDER BY 1)"
        )
    else:
        own = "FROM member_profile WHERE member_profile.member_id = member.id"
        for key in keys:
            # A site may put any JSON there.
            is_text = f"jsonb_typeof(member_profile.profile -> '{key}') IN ('string', 'number')"
            optional[key] = f"(SELECT member_profile.profile ->> '{key}' {own} AND {is_text})"
        optional["statement"] = f"(SELECT member_profile.statement {own})"
        optional["formatting_engine"] = f"(SELECT {_engine('member_profile', catalog)} {own})"
    return Select("member", _plain("member", "id"), optional, long_texts=True)


def _issue(where: list[str]) -> Select:
    optional = {
        **_plain("issue", "area_id policy_id state population voter_count status_quo_schulze_rank"),
        **_plain("issue", "admin_notice external_reference issue_quorum initiative_quorum"),
        **_times("issue", "created accepted half_frozen fully_frozen closed cleaned"),
        **_phase_lengths("issue"),
        "first_initiative_name": "(SELECT initiative.name FROM initiative "
        "WHERE initiative.issue_id = issue.id ORDER BY initiative.id LIMIT 1)",
    }
    return Select(f"issue {_OF_ISSUE}", _plain("issue", "id"), optional, where)


def _initiative(where: list[str], catalog: Catalog) -> Select:
    optional = {
        **_plain("initiative", "issue_id name admitted external_reference harmonic_weight supporter_count"),
        **_plain("initiative", "informed_supporter_count satisfied_supporter_count"),
        **_plain("initiative", "satisfied_informed_supporter_count first_preference_votes positive_votes"),
        **_plain("initiative", "negative_votes rank schulze_rank direct_majority indirect_majority eligible"),
        **_plain("initiative", "better_than_status_quo worse_than_status_quo reverse_beat_path winner"),
        **_plain("initiative", "multistage_majority"),
        **_times("initiative", "created revoked"),
        **_links("initiative", revoked_by_member_id="member"),
        "member_ids": "ARRAY(SELECT initiator.member_id FROM initiator "
        "WHERE initiator.initiative_id = initiative.id AND initiator.accepted ORDER BY 1)",
        "suggested_initiative_id": "(SELECT other_initiative.id FROM initiative other_initiative "
        f"JOIN issue ON issue.id = other_initiative.issue_id {_OF_ISSUE} "
        f"WHERE other_initiative.id = initiative.suggested_initiative_id AND {_shown('unit', catalog)})",
    }
    return Select(_in_issue("initiative"), _plain("initiative", "id"), optional, where)


def _draft(where: list[str], catalog: Catalog) -> Select:
    optional = {
        **_authored("draft", catalog),
        "current": "NOT EXISTS (SELECT 1 FROM draft other_draft "
        "WHERE other_draft.initiative_id = draft.initiative_id AND other_draft.id > draft.id)",
    }
    key, required = _plain("draft", "id"), _plain("draft", "initiative_id")
    return Select(_in_initiative("draft"), key, optional, where, required, long_texts=True)


def _suggestion(where: list[str], catalog: Catalog) -> Select:
    optional = {
        **_authored("suggestion", catalog),
        **_plain("suggestion", "initiative_id name proportional_order"),
        **_links("suggestion", draft_id="draft"),
    }
    for degree in ("plus2", "plus1", "minus1", "minus2"):
        optional |= _plain("suggestion", f"{degree}_fulfilled_count {degree}_unfulfilled_count")
    return Select(_in_initiative("suggestion"), _plain("suggestion", "id"), optional, where, long_texts=True)


def _opinion(where: list[str]) -> Select:
    key = _plain("opinion", "suggestion_id member_id")
    return Select(_in_initiative("opinion"), key, _plain("opinion", "initiative_id degree fulfilled"), where)


def _supporter(where: list[str], catalog: Catalog) -> Select:
    table, interest = "direct_supporter_snapshot", "direct_interest_snapshot"
    optional = {
        **_plain(table, "issue_id informed satisfied"),
        "weight": f"(SELECT {interest}.weight FROM {interest} WHERE {interest}.issue_id = issue.id "
        f"AND {interest}.member_id = {table}.member_id AND {_latest(interest, catalog)})",
    }
    key = _plain(table, "initiative_id member_id")
    return Select(_in_issue(table), key, optional, [*where, _latest(table, catalog)])


def _interest(where: list[str], catalog: Catalog) -> Select:
    table = "direct_interest_snapshot"
    key = _plain(table, "issue_id member_id")
    return Select(_in_issue(table), key, _plain(table, "weight"), [*where, _latest(table, catalog)])


def _delegation(where: list[str]) -> Select:
    source = (
        "delegation LEFT JOIN issue ON issue.id = delegation.issue_id "
        "LEFT JOIN area ON area.id = coalesce(delegation.area_id, issue.area_id) "
        "JOIN unit ON unit.id = coalesce(delegation.unit_id, area.unit_id)"
    )
    # With the trustee withheld, every delegation would read as an opt-out.
    required = _plain("delegation", "truster_id trustee_id scope unit_id area_id issue_id")
    return Select(source, _plain("delegation", "id"), {}, where, required)


def _vote(where: list[str], catalog: Catalog) -> Select:
    table = "vote" if "vote.member_id" in catalog.readable else CLOSED_VOTE
    # Only the frontend keeps the ballots of an open issue secret: the table holds them in clear.
    closed = [*where, "issue.closed IS NOT NULL"]
    key = _plain(table, "initiative_id member_id")
    return Select(_in_issue(table), key, _plain(table, "issue_id grade"), closed)


def _battle(where: list[str]) -> Select:
    sides = {name: f"coalesce(battle.{name}_initiative_id, 0)" for name in ("winning", "losing")}
    key = _plain("battle", "issue_id") | sides
    required = _plain("battle", "winning_initiative_id losing_initiative_id")
    closed = [*where, "issue.closed IS NOT NULL"]
    return Select(_in_issue("battle"), key, _plain("battle", "count"), closed, required)


def _event(where: list[str]) -> Select:
    optional = {
        **_plain("event", "event issue_id state"),
        **_times("event", "occurrence"),
        **_links("event", **{f"{kind}_id": kind for kind in ("member", "initiative", "draft", "suggestion")}),
    }
    # Core 4 has more kinds, which tell what a member supports, rates or was called.
    public = [*where, f"event.event::text IN ({_words(EVENT_KINDS)})"]
    return Select(_in_issue("event"), _plain("event", "id"), optional, public)


def _in_issue(table: str) -> str:
    return f"{table} JOIN issue ON issue.id = {table}.issue_id {_OF_ISSUE}"


def _in_initiative(table: str) -> str:
    return (
        f"{table} JOIN initiative ON initiative.id = {table}.initiative_id "
        f"JOIN issue ON issue.id = initiative.issue_id {_OF_ISSUE}"
    )


def _shown(unit: str, catalog: Catalog) -> str:
    """Where units can be hidden, nothing of any unit is read without the column that tells."""
    can_hide = catalog.core >= (4, 2, 1) or "unit.attr" in catalog.readable
    return f"coalesce({unit}.attr ->> 'hidden', 'false') = 'false'" if can_hide else "true"


def _latest(table: str, catalog: Catalog) -> str:
    if catalog.core < (4,):
        return f"{table}.event = issue.latest_snapshot_event"
    return f"{table}.snapshot_id = issue.latest_snapshot_id"


def _engine(table: str, catalog: Catalog) -> str:
    return (
        f"{table}.formatting_engine"
        if catalog.core < (4,)
        else f"coalesce({table}.formatting_engine, 'html')"
    )


def _authored(table: str, catalog: Catalog) -> dict[str, str]:
    return {
        **_plain(table, "content external_reference"),
        **_times(table, "created"),
        **_links(table, author_id="member"),
        "formatting_engine": _engine(table, catalog),
    }


def _phase_lengths(table: str) -> dict[str, str]:
    columns = {"admission_time": "max_admission_time"} | {
        name: name for name in ("min_admission_time", *_PHASES)
    }
    return {name: f"extract(epoch FROM {table}.{column})" for name, column in columns.items()}


def _plain(table: str, names: str) -> dict[str, str]:
    return {name: f"{table}.{name}" for name in names.split()}


def _times(table: str, names: str) -> dict[str, str]:
    """In Fibery's own form, which needs no conversion."""
    form = 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"'
    return {name: f"to_char({table}.{name} AT TIME ZONE 'UTC', '{form}')" for name in names.split()}


def _links(table: str, **targets: str) -> dict[str, str]:
    """Empty where the row that they name is gone."""
    return {
        name: f"(SELECT {to}.id FROM {to} WHERE {to}.id = {table}.{name})" for name, to in targets.items()
    }


def _among(column: str, ids: Sequence[int]) -> list[str]:
    return [f"{column} IN ({_numbers(ids)})"] if ids else []


def _numbers(values: Sequence[int]) -> str:
    return ", ".join(f"{value:d}" for value in values)


def _words(values: Collection[str]) -> str:
    if not all(re.fullmatch("[a-z_]+", value) for value in values):
        raise ValueError("only Core's own names of states and events may stand in SQL")
    return ", ".join(f"'{value}'" for value in values)
