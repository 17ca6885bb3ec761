"""Very many initiatives. Only their ids are kept: the rows are made when a page asks for them."""

from sandbox.liquidfeedback.core import NULLABLE, SUPPORT_COUNTS, Core, Row

_PER_ISSUE = 20


class Crowd:
    def __init__(self) -> None:
        self.ids: list[int] = []
        """Ascending. Delete from it to delete initiatives."""
        self.edits: dict[int, Row] = {}
        """By id, the values that differ from the made-up ones."""

    def fill(self, core: Core, count: int) -> None:
        self._issues: list[int] = [core.add_issue(1, 1)["id"] for _ in range(0, count, _PER_ISSUE)]
        ids = core.next_ids("initiative", count)
        self._first, self.ids = ids.start, list(ids)
        self._blank: Row = dict.fromkeys(NULLABLE["initiative"]) | {"created": core.now()}

    def issue_of(self, id: int) -> int:
        return self._issues[(id - self._first) // _PER_ISSUE]

    def row(self, id: int) -> Row:
        row = self._blank | dict.fromkeys(SUPPORT_COUNTS, id * 7 % 200)
        row["id"], row["issue_id"], row["harmonic_weight"] = id, self.issue_of(id), id % 997 / 8
        row["name"] = f"Proposal {id} for a better neighbourhood"
        row["discussion_url"] = f"https://forum.example.org/t/{id}"
        return row | self.edits[id] if id in self.edits else row
