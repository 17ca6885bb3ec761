"""What the walks of content store between runs, and to carry on after a failure."""

from typing import TypedDict

FORMAT = 2
"""Part of `Inputs`, so that a checkpoint or position of another form is never used."""


class Inputs(TypedDict):
    """What rows are made from besides the listings."""

    site: list[str | int | None]
    users: dict[str, str]
    """A mark of each user, by id."""


class Modifications(TypedDict):
    """What `Changes` knows at the end of a walk."""

    since: int
    """Where the next walk starts reading."""
    census: int
    """How many of the counted objects were created before that. Only a deletion or access changes it."""
    recent: dict[str, str]
    """A mark of each container or counted object modified after that, which the next walk meets again.

    If its mark is the same, its contents need no second reading.
    """
    folders: dict[str, str]
    """A mark of every repository folder.

    Each new dossier modifies its folder. Only this tells that from a renumbering, which means reading
    thousands of objects again.
    """


class Unmarked(TypedDict, total=False):
    """The columns that GEVER changes without marking the object as modified."""

    checked_out: list[str]
    """The UIDs of the documents that are."""
    approved: int
    """How many documents are approved in their current version."""
    touched: dict[str, str]
    """By UID, the day of last activity of the dossiers that had some lately."""


class Checkpoint(TypedDict):
    """What the stored rows of one type were made from."""

    inputs: Inputs
    modifications: Modifications
    unmarked: Unmarked
    actors: dict[str, str]
    """A mark of the name of each team and inbox that a row names."""
    unindexed: int
    """How many of the objects only the catalog had."""
    stale: int
    """How many only Solr had."""


class Position(TypedDict):
    """How far a listing has come."""

    checkpoint: Checkpoint | None
    """None in a delta so long that a listing, which can be resumed, should take over if it fails."""
    folders: list[str]
    after: str


class ObjectCheckpoint(TypedDict):
    """The checkpoint of one task or to-do, whose rows are a part of their own."""

    mark: str
    """Of the search hit that the rows were made from. Empty if the object itself could not be read."""
    read_at: int
    users: dict[str, str]
    """A mark of each user whom only the object itself names."""


class DetailsCheckpoint(TypedDict):
    """The checkpoint of a type whose objects are read one by one."""

    listing: Checkpoint
    objects: int
    failed: list[str]


class DetailsPosition(TypedDict):
    """How far the reading of objects has come."""

    listing: Position | None
    passed: int
    """How many objects lie before the listing's position."""
    read: dict[str, str]
    """The marks of those beyond it that were read already."""
    failed: list[str]
