"""Things that members do, for the demo and for tests that need a source in motion."""

from random import Random

from sandbox.liquidfeedback.core import Core, Row

_TOPICS = [
    "benches",
    "drinking fountains",
    "street trees",
    "bicycle racks",
    "playgrounds",
    "recycling points",
]
_PLACES = ["by the river", "at the station", "in the Old Town", "near the schools", "on the market square"]


def add(core: Core, random: Random) -> str:
    member, name = _member(core, random), f"More {random.choice(_TOPICS)} {random.choice(_PLACES)}"
    if (initiatives := _debated(core)) and random.random() < 0.6:
        initiative = random.choice(initiatives)
        if random.random() < 0.5:
            return (
                f"Added the suggestion “{_suggest(core, random, initiative)['name']}” to i{initiative['id']}."
            )
        issue = initiative["issue_id"]
    else:
        issue = core.add_issue(random.choice([1, 2, 4]), 1)["id"]
    core.support(core.add_initiative(issue, member, name, f"We ask for **{name.lower()}**.")["id"], member)
    return f"Added the initiative “{name}” to issue #{issue}."


def edit(core: Core, random: Random, text: str | None) -> str:
    if text is not None or not (initiatives := _debated(core)):
        area = random.choice(list(core["area"].values()))
        area["description"] = (
            f"Revised in version {core.next_ids('revision', 1)[0]}" if text is None else text
        )
        return f"Changed the description of the area “{area['name']}”."
    initiative, member = random.choice(initiatives), _member(core, random)
    if random.random() < 0.25:
        issues = [core["issue"][row["issue_id"]] for row in core["initiative"].values()]
        issue = random.choice([issue for issue in issues if not issue["closed"]])
        core.advance(issue["id"])
        return f"Moved issue #{issue['id']} on to {issue['state'].replace('_', ' ')}."
    if core["supporter"].pop((initiative["id"], member), None):
        return f"Withdrew a member's support for “{initiative['name']}”."
    core.support(initiative["id"], member)
    return f"Added a supporter to “{initiative['name']}”."


def delete(core: Core, random: Random) -> str:
    """A suggestion goes with its last opinion, an issue by hand. No event tells of either."""
    debated = {initiative["id"] for initiative in _debated(core)}
    if suggestions := [row for row in core["suggestion"].values() if row["initiative_id"] in debated]:
        suggestion = random.choice(suggestions)
        core.remove("suggestion", id=suggestion["id"])
        return f"Deleted the suggestion “{suggestion['name']}” of i{suggestion['initiative_id']}."
    if not core["initiative"]:
        add(core, random)
    issue = random.choice(list(core["initiative"].values()))["issue_id"]
    core.remove("issue", id=issue)
    return f"Deleted issue #{issue}."


def _debated(core: Core) -> list[Row]:
    states = ("admission", "discussion", "verification")
    return [row for row in core["initiative"].values() if core["issue"][row["issue_id"]]["state"] in states]


def _member(core: Core, random: Random) -> int:
    return int(random.choice(core.where("member", active=True))["id"])


def _suggest(core: Core, random: Random, initiative: Row) -> Row:
    name = f"Start {random.choice(_PLACES)}"
    return core.add_suggestion(
        initiative["id"], _member(core, random), name, "That is where it is needed most."
    )
