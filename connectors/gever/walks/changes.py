"""What a walk remembers, so that the next can tell what `modified` does not show.

Objects take their links, address and reference number from the containers above them, and GEVER
does not mark them as modified when those change. Nor does it report deletions or lost access.
"""

from collections.abc import Collection, Mapping
from datetime import UTC, datetime, timedelta

from connectors.gever.client.kinds import FOLDER, Kind, kind_of
from connectors.gever.client.replies import Item
from connectors.gever.client.site import moment
from connectors.gever.walks.checkpoints import Modifications
from schema import digest

OVERLAP = timedelta(minutes=10)
"""Five minutes for GEVER's clock, and five for a change to be committed and indexed."""


class Changes:
    """Takes note of everything modified since the last walk, for the next checkpoint."""

    def __init__(
        self,
        began: datetime,
        last: Modifications | None,
        containers: Collection[Kind],
        counted: Collection[Kind],
    ) -> None:
        self.until = (began - OVERLAP).replace(second=0, microsecond=0)
        self.since = datetime.fromtimestamp(last["since"], UTC) if last else self.until
        self.until = max(self.since, self.until)
        self.census = last["census"] if last else 0
        self.met_approval = False
        """Whether a modified document has been approved, in any version."""
        self._containers = containers
        self._counted = counted
        self._last_marks: Mapping[str, str] = last["recent"] if last else {}
        self._folders = dict(last["folders"]) if last else {}
        self._marks: dict[str, str] = {}
        self._recent: set[str] = set()
        self._come_of_age: set[str] = set()
        self._stirred: set[str] = set()

    def note(self, items: list[Item]) -> None:
        """Take in a page of modified objects."""
        for item in items:
            kind, uid = kind_of(item), item["UID"]
            self.met_approval |= bool(item.get("approval_state"))
            if kind is FOLDER:
                short, mark = digest(uid)[:10], mark_of(item["path"], item.get("reference"))
                if self._folders.get(short) != mark:
                    self._folders[short] = mark
                    self._stirred.add(item["path"])
            if kind not in self._containers and kind not in self._counted:
                continue
            mark = mark_of(
                item["path"], item.get("reference"), item.get("review_state"), item.get("modified")
            )
            known = self._marks.get(uid) or self._last_marks.get(uid)
            if mark != known and kind in self._containers and kind is not FOLDER:
                self._stirred.add(item["path"])
            self._marks[uid] = mark
            # A Solr entry can lack either time. No search by that time finds it then, the census included.
            modified, created = moment(item.get("modified")), moment(item.get("created"))
            if modified and modified >= self.until:
                self._recent.add(uid)
            if kind in self._counted and created and self.since <= created < self.until:
                self._come_of_age.add(uid)

    def take_stirred(self) -> set[str]:
        """The paths of the containers whose contents may have changed with them."""
        stirred, self._stirred = self._stirred, set()
        return stirred

    def lost_recent(self) -> bool:
        """Whether something that is too new for the census has vanished."""
        return not self._last_marks.keys() <= self._marks.keys()

    def for_checkpoint(self) -> Modifications:
        """What the next walk is to start from."""
        return {
            "since": int(self.until.timestamp()),
            "census": self.census + len(self._come_of_age),
            "recent": {uid: self._marks[uid] for uid in sorted(self._recent)},
            "folders": self._folders,
        }


def mark_of(*values: object) -> str:
    """A short text that changes with any of the values."""
    return digest(repr(values))[:8]
