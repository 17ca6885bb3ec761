"""What is read out of authors, messages and clone addresses."""

import pytest

from connectors.kallithea.walks.sources import Sources
from connectors.kallithea.walks.texts import references, split_author


@pytest.mark.parametrize(
    ("author", "name", "email"),
    [
        ("Alice Archer <alice@example.com>", "Alice Archer", "alice@example.com"),
        ("Alice Archer alice@example.com", "Alice Archer", "alice@example.com"),
        ("Alice Archer (alice@example.com)", "Alice Archer", "alice@example.com"),
        ('"Archer, Alice" [alice@example.com]', "Archer, Alice", "alice@example.com"),
        ("Alice Archer <alice@example.com", "Alice Archer", "alice@example.com"),
        ("Alice < alice@example.com (work)>", "Alice", "alice@example.com"),
        ("alice@example.com", "alice@example.com", "alice@example.com"),
        ("Jörg <jörg@example.com>", "Jörg", "jörg@example.com"),
        ("root <root@localhost>", "root", "root@localhost"),
        ("alice <>", "alice", None),
        ("alice @ home", "alice @ home", None),
    ],
)
def test_authors(author, name, email):
    assert split_author(author) == (name, email)


@pytest.mark.parametrize(
    ("text", "ref", "found"),
    [
        ("Fix #123 and #12, (#12)", "", "[#123] [#12]"),
        ("PROJ-123: see fibery/us#7", "", "[PROJ-123] [#7]"),
        ("https://example.org/browse/AB2-9#44", "", "[AB2-9]"),
        ("&#39; #12ab3c #000 step-1 xPROJ-1", "", None),
        ("", "feature/proj-123-search", "[PROJ-123]"),
        ("", "fix_PROJ-5_#6", "[PROJ-5] [#6]"),
        ("", "master", None),
    ],
)
def test_references(text, ref, found):
    assert references(text, ref) == found


@pytest.mark.parametrize(
    ("address", "name"),
    [
        ("https://code.example.org/k/web", "web"),
        ("https://code.example.org/k/repos/web", "repos/web"),
        ("https://git.example.org/repos/web", "web"),
        ("https://git.example.org/repos/team/web.git", "team/web"),
        ("https://git.example.org/repos/bob/web", "bob/web"),
        ("ssh://git.example.org/%C3%A9quipe/", "équipe"),
        ("https://git.example.org/by-id/2", "team/web"),
        ("https://git.example.org/unknown", None),
    ],
)
def test_the_source_of_a_pull_request(address, name):
    origins = {"web": None, "team/web": "web", "repos/web": None, "équipe": None}
    listed = [
        {"repo_id": n, "repo_name": each, "fork_of": origins[each]} for n, each in enumerate(origins, 1)
    ]
    sources = Sources("https://code.example.org/k", listed, ["bob/web"])
    assert sources.name({"org_repo_url": address}, listed[0]) == name
