"""What a walk remembers, so that the next can tell what `modified` does not show.

Objects take their links, address and reference number from the containers above them, and GEVER
does not mark them as modified when those change. Nor does it report deletions or lost access.
"""

from collections.abc import Collection, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from connectors.gever.client.kinds import FOLDER, Kind, kind_of
from connectors.gever.client.search import Item
from connectors.gever.client.site import moment
from schema import digest

OVERLAP = timedelta(minutes=10)
"""Five minutes for GEVER's clock, and five for a change to be committed and indexed."""


class Changes:
    """Takes note of everything modified since the last walk, and makes the next checkpoint.

    A checkpoint holds:
    - `inputs`: what the rows were made from besides the listings: the site and its users.
    - `since`: where the next walk starts reading.
    - `census`: how many objects of the `counted` kinds were created before that. It can change only
      through a deletion or a change of access.
    - `recent`: a mark of each container or counted object modified after that, which the next walk
      meets again. If its mark is the same, its contents need no second reading.
    - `folders`: a mark of every repository folder. Each new dossier modifies its folder, and only
      this tells that from a renumbering, which means reading thousands of objects again.
    """

    def __init__(
        self,
        began: datetime,
        last: Mapping[str, Any],
        containers: Collection[Kind],
        counted: Collection[Kind],
    ) -> None:
        self.until = (began - OVERLAP).replace(second=0, microsecond=0)
        self.since = datetime.fromtimestamp(last["since"], UTC) if last else self.until
        self.until = max(self.since, self.until)
        self.census: int = last.get("census", 0)
        self._containers = containers
        self._counted = counted
        self._last_marks: Mapping[str, str] = last.get("recent", {})
        self._folders: dict[str, str] = dict(last.get("folders", {}))
        self._marks: dict[str, str] = {}
        self._recent: set[str] = set()
        self._come_of_age: set[str] = set()
        self._stirred: set[str] = set()

    def note(self, items: list[Item]) -> None:
        for item in items:
            kind, uid = kind_of(item), item["UID"]
            if kind is FOLDER:
                short, mark = digest(uid)[:10], _mark(item["path"], item.get("reference"))
                if self._folders.get(short) != mark:
                    self._folders[short] = mark
                    self._stirred.add(item["path"])
            if kind not in self._containers and kind not in self._counted:
                continue
            mark = _mark(item["path"], item.get("reference"), item.get("review_state"), item["modified"])
            known = self._marks.get(uid) or self._last_marks.get(uid)
            if mark != known and kind in self._containers and kind is not FOLDER:
                self._stirred.add(item["path"])
            self._marks[uid] = mark
            if moment(item, "modified") >= self.until:
                self._recent.add(uid)
            if kind in self._counted and self.since <= moment(item, "created") < self.until:
                self._come_of_age.add(uid)

    def take_stirred(self) -> set[str]:
        """The paths of the containers whose contents may have changed with them."""
        stirred, self._stirred = self._stirred, set()
        return stirred

    def lost_recent(self) -> bool:
        """Whether something that is too new for the census has vanished."""
        return not self._last_marks.keys() <= self._marks.keys()

    def checkpoint(self, inputs: Any) -> dict[str, Any]:
        return {
            "inputs": inputs,
            "since": int(self.until.timestamp()),
            "census": self.census + len(self._come_of_age),
            "recent": {uid: self._marks[uid] for uid in sorted(self._recent)},
            "folders": self._folders,
        }


def _mark(*values: Any) -> str:
    return digest(repr(values))[:8]
