"""The sample data. The tests put the same into a real Kallithea, to compare the two."""

from typing import NamedTuple

FIRST_DAY = 1704103200  # 2024-01-01 10:00 UTC
DAY = 86400

ALICE = "Alice Archer <alice@example.org>"
BOB = "Bob Müller <bob@example.org>"
GUEST = "Erin Okafor <erin@partner.example.org>"

# User name, first name, last name, active.
USERS = [
    ("alice", "Alice", "Archer", True),
    ("bob", "Bob", "Müller", True),
    ("carol", "花子", "山田", True),
    ("dave", "Dave", "Dunn", False),
]
# Name, description, active, members.
USER_GROUPS: list[tuple[str, str, bool, list[str]]] = [
    ("developers", "Research & development", True, ["alice", "bob"]),
    ("alumni", "Former staff", False, []),
]
REPOSITORY_GROUPS = [("platform", "Shared code"), ("platform/tools", "Tooling"), ("équipe", "Équipe données")]


class Change(NamedTuple):
    """A commit. A branch other than the main one starts from the commit listed before it."""

    message: str
    day: float
    path: str = "README.md"
    author: str = ALICE
    branch: str | None = None


_WEB = [
    Change("Import the portal", 0),
    Change("Add the login page", 1, "src/app.py"),
    Change("Größe prüfen 日本語 🚀\n\nFixes #12", 2, "docs/説明.txt", BOB),
    Change("Start the search", 3, "src/search.py", BOB, "feature"),
    Change("Rank search results", 5, "src/search.py", BOB, "feature"),
    Change("Update the readme", 4, author=GUEST),
    Change("Release 1.0", 6, "VERSION"),
]
_CLI = [
    Change("Import the tool", 0),
    Change("Add the deploy command", 1, "cli/deploy.py"),
    Change("Try coloured output", 2, "cli/colour.py", BOB, "feature"),
    Change("Release 1.0", 3, "VERSION"),
]
# Name, kind, description, private, history. All are Alice's; a history with a branch ends in the tag v1.0.
REPOSITORIES: list[tuple[str, str, str, bool, list[Change]]] = [
    ("platform/web", "git", "The customer portal <web> & its API", False, _WEB),
    ("platform/tools/cli", "hg", "Deployment from the command line", False, _CLI),
    ("équipe/données", "git", "Jeux de données", False, [Change("Ajouter les mesures", 0)]),
    ("payroll", "git", "Salary exports", True, [Change("Add the export", 0)]),
    ("mobile", "git", "The app, not yet begun", False, []),
    ("handbook", "hg", "The handbook, not yet begun", False, []),
]
FORK = ("web-fork", "platform/web", "bob")


class Request(NamedTuple):
    """A pull request by Bob, from the branch "feature"."""

    title: str
    description: str
    source: str
    target: str
    reviewers: list[str]
    comments: list[tuple[str, str, str | None]]
    """User name, text, vote."""
    closed: bool


PULL_REQUESTS = [
    Request(
        "Add the search ✨",
        "Please review. Très bien.",
        "web-fork",
        "platform/web",
        ["alice", "carol"],
        [("carol", "質問があります", None), ("alice", "Looks good", "approved")],
        closed=False,
    ),
    Request(
        "Coloured output",
        "Easier to read in a terminal.",
        "platform/tools/cli",
        "platform/tools/cli",
        ["alice"],
        [("alice", "Not now", "rejected")],
        closed=True,
    ),
]
# Owner, description.
GISTS = [("admin", "Release checklist"), ("alice", "Query for slow pages")]
