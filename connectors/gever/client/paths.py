"""Paths of objects below the site."""

from collections.abc import Collection, Iterator


def above(path: str) -> Iterator[str]:
    """The paths of an object's ancestors, nearest first."""
    while path := path.rpartition("/")[0]:
        yield path


def is_within(path: str, containers: Collection[str]) -> bool:
    """Whether the path is that of one of the containers, or below one."""
    return path in containers or any(ancestor in containers for ancestor in above(path))


def outermost(paths: Collection[str]) -> list[str]:
    """The paths that lie below none of the others."""
    return sorted(path for path in paths if not any(ancestor in paths for ancestor in above(path)))
