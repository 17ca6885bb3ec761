"""The file that makes a Kallithea server tell this service of a push, and what its events hint at."""

from collections.abc import Mapping
from importlib.resources import files
from string import Template

from connectors import ChangeHint


def render_extensions(endpoint: str, key: str) -> str:
    """A ready extensions.py that posts to `endpoint`, signed with `key`."""
    template = Template(files(__package__).joinpath("extensions.py.in").read_text(encoding="utf-8"))
    return template.substitute(endpoint=ascii(endpoint), key=ascii(key))


def named(repo_name: str) -> str:
    """The subject of a hint that gives a repository's name."""
    return f"repository named {repo_name}"


def numbered(repo_id: int | str) -> str:
    """The subject of a hint that gives a repository's id."""
    return f"repository {repo_id}"


def pull_request(number: int) -> str:
    """The subject of a hint about an open pull request."""
    return f"pull request {number}"


def hint(event: Mapping[str, object]) -> ChangeHint | None:
    """None for a deletion, which reaches into other repositories, and for an event that says too little."""
    match event:
        case {"event": "push", "repository": str(name)}:
            return ChangeHint(named(name))
        case {"event": "create_pull_request", "repositoryId": str(repo_id)}:
            return ChangeHint(numbered(repo_id))
        case {"event": "create_repository" | "create_user"}:
            return ChangeHint()  # Every check reads the lists, and the repositories that are new in them.
    return None
