"""A small town's participation platform."""

from sandbox.liquidfeedback.core import Core

_MEMBERS = [
    "Ada Keller",
    "Bruno Meier",
    "Chiara Rossi",
    "Daniel Øst",
    "Elif Yılmaz",
    "Farid Haddad",
    "Greta Lind",
]
_UNITS = [("Riverton", None, True), ("Old Town", 1, True), ("Youth Council", 1, False)]
_AREAS = [
    ("Transport", 1, True),
    ("Environment", 1, True),
    ("Budget 2025", 1, False),
    ("Transport", 2, True),
    ("Leisure", 3, True),
]
# Area, days since it was opened, phases passed, and its initiatives with their supporters.
_ISSUES = [
    (3, 120, 4, {"Renovate the library roof": [1, 2, 3, 4], "Build a new library": [5, 6]}),
    (5, 90, 4, {"A skate park by the river": [6], "A youth café": [7]}),
    (1, 30, 3, {"Night buses at weekends": [1, 3, 5, 7]}),
    (2, 20, 2, {"Solar panels on all schools": [2, 3, 4]}),
    (1, 10, 1, {"Cycle lanes on Main Street": [1, 2, 5], "A 30 km/h limit instead": [3, 4]}),
    (4, 2, 0, {"A car-free market square": [2, 6]}),
]
_TEXT = """\
=== Proposal ===
**{name}**, starting //next spring//.

=== Next steps ===
# Ask the council for an estimate
# Publish it on [https://riverton.example.org/plans the town's site]
"""


def fill(core: Core) -> None:
    clock, today = core.clock, core.clock()

    def days_ago(days: float) -> None:
        core.clock = lambda: today - days * 86400

    days_ago(200)
    _organisation(core)
    for area, age, phases, initiatives in _ISSUES:
        days_ago(age)
        issue = core.add_issue(area, 1)["id"]
        for name, supporters in initiatives.items():
            initiative = core.add_initiative(issue, supporters[0], name, _TEXT.format(name=name))["id"]
            core["initiative"][initiative]["discussion_url"] = f"https://forum.example.org/t/{initiative}"
            for member in supporters:
                core.support(initiative, member)
            if len(supporters) > 2:
                suggestion = core.add_suggestion(initiative, supporters[1], "Name the cost", "Who **pays**?")
                core.opine(suggestion["id"], supporters[2], 2)
        for phase in range(1, phases + 1):
            days_ago(age - phase * 7)
            core.advance(issue)
    days_ago(1)
    core.add_draft(7, 1, "== Proposal ==\nCycle lanes on '''both''' sides of Main Street.", "compat")
    core.put("initiator", initiative_id=7, member_id=2)
    core.delegate(4, 1, "unit", 1)
    core.delegate(6, 3, "area", 2)
    core.delegate(4, None, "issue", 5)
    core.recount()
    core.clock = clock


def _organisation(core: Core) -> None:
    for name, parent, active in _UNITS:
        core.put("unit", name=name, parent_id=parent, active=active, description=f"Everyone in {name}")
    for name, days, active in [("Proposal", 7, True), ("Urgent motion", 1, True), ("Old statute", 14, False)]:
        core.put(
            "policy",
            name=name,
            index=1,
            active=active,
            description="",
            polling=False,
            admission_time={"days": days},
            discussion_time={"months": 1},
            verification_time={"hours": 36, "minutes": 30},
            voting_time={"days": days},
            **{f"{kind}_quorum_num": 10 for kind in ("issue", "initiative")},
            **{f"{kind}_quorum_den": 100 for kind in ("issue", "initiative")},
            **{
                f"{kind}_majority_{part}": value
                for kind in ("direct", "indirect")
                for part, value in {
                    "num": 1,
                    "den": 2,
                    "strict": True,
                    "positive": 0,
                    "non_negative": 0,
                }.items()
            },
            no_reverse_beat_path=True,
            no_multistage_majority=False,
        )
    for name, unit, active in _AREAS:
        area = core.put("area", name=name, unit_id=unit, active=active, description="")
        core.put("allowed_policy", area_id=area["id"], policy_id=1, default_policy=True)
    core.put("allowed_policy", area_id=1, policy_id=2, default_policy=False)
    for number, name in enumerate(_MEMBERS, 1):
        email = f"{name.split()[0].lower()}@example.org"
        core.add_member(name, (1, 2) if number < 7 else (1, 3), realname=name, email=email)
        core.put("membership", area_id=1 + number % 2, member_id=number)
    core["member"][1].update(
        birthday="1980-05-17T00:00:00.000Z",
        phone="+41 44 555 01 01",
        profession="Engineer",
        statement="Safer streets.",
    )
    core.add_member(None, ())
