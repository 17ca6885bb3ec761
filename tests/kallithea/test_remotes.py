"""What is made of a remote's address and of its list of branches. Nothing is connected to."""

import asyncio
from types import SimpleNamespace

import pytest

from connectors.kallithea.actions import pulls, remotes

MAIN, NEXT = "a" * 40, "b" * 40


def test_a_git_daemon_on_kallitheas_machine_is_another_server():
    client = SimpleNamespace(url="https://localhost")
    asyncio.run(remotes.check_elsewhere(client, "git://localhost/project"))


def advertised(end):
    lines = [
        f"{MAIN} HEAD\0agent=git",
        f"{MAIN} refs/heads/main",
        f"{NEXT} refs/heads/next",
        f"{NEXT} refs/tags/v1",
    ]
    framed = "".join(f"{len(line + end) + 4:04x}{line}{end}" for line in lines)
    return f"001e# service=git-upload-pack\n0000{framed}0000".encode()


@pytest.mark.parametrize("end", ["\n", ""])
def test_the_line_feeds_of_gits_protocol_are_optional(end):
    assert pulls.advertised_heads(advertised(end)) == {"main": MAIN, "next": NEXT}


def test_a_list_of_branches_that_is_cut_short_gives_none():
    whole = advertised("\n")
    assert not any(pulls.advertised_heads(whole[:length]) for length in range(len(whole)))
