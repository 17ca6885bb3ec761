"""A source with very many initiatives, its everyday change, and the check of what the service sent."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from benchmarks.rig import Rig, expect
from fibery_simulator import Sync
from sandbox.liquidfeedback import LiquidFeedbackStandIn
from sandbox.serving import serve

INITIATIVE = "liquidfeedback_initiative"
# Both map the source's column to our field.
_COUNTS = {
    "positive_votes": "yesVotes",
    "negative_votes": "noVotes",
    "rank": "finalRank",
    "schulze_rank": "schulzeRank",
}
_FLAGS = {
    "admitted": "admitted",
    "direct_majority": "directMajority",
    "indirect_majority": "indirectMajority",
    "better_than_status_quo": "betterThanStatusQuo",
    "worse_than_status_quo": "worseThanStatusQuo",
    "reverse_beat_path": "reverseBeatPath",
    "multistage_majority": "multistageMajority",
    "eligible": "eligible",
    "winner": "winner",
}
_FIELDS = {
    "name": "name",
    "discussion_url": "discussionUrl",
    "created": "created",
    "revoked": "revoked",
    "supporter_count": "supporterCount",
    "informed_supporter_count": "informedSupporterCount",
    "satisfied_supporter_count": "satisfiedSupporterCount",
    "satisfied_informed_supporter_count": "satisfiedInformedCount",
    "harmonic_weight": "harmonicWeight",
    **_COUNTS,
    **_FLAGS,
}


@dataclass
class Changes:
    """The ids that one run found to be new or edited, and to be gone."""

    written: list[int] = field(default_factory=list)
    removed: list[int] = field(default_factory=list)

    def sorted(self) -> "Changes":
        return Changes(sorted(self.written), sorted(self.removed))


class CrowdedSource:
    def __init__(self, source: LiquidFeedbackStandIn, url: str) -> None:
        self.source = source
        self.url = url
        self.ids = source.crowd.ids
        self.row = source.crowd.row

    def change(self) -> Changes:
        """Edit 1% of the initiatives and delete 0.1%, at even distances over the whole list."""
        changes, edits = Changes(self.ids[50::100], self.ids[525::1000]), self.source.crowd.edits
        with self.source.lock:
            for id in changes.written:
                edits[id] = edits[id] | {"supporter_count": self.row(id)["supporter_count"] + 1}
            del self.ids[525::1000]
        return changes

    def lost(self, delivered: list[int]) -> int:
        """How many of the initiatives that exist now are missing. None may come twice."""
        distinct = set(delivered)
        expect(len(distinct) == len(delivered), "a row came twice")
        return sum(id not in distinct for id in self.ids)

    def create_sync(self, rig: Rig) -> Sync:
        return rig.fibery.create_sync(rig.fibery.connect(*self.source.account(self.url)), [INITIATIVE])

    def run(self, sync: Sync) -> Changes:
        """Run the sync, and compare each row that it sends with the source's."""
        changes = Changes()

        def check(type_id: str, number: int, answer: dict[str, Any]) -> None:
            for row in answer["items"]:
                id = int(row["id"].strip("|"))
                if row.get("__syncAction") == "REMOVE":
                    changes.removed.append(id)
                    continue
                changes.written.append(id)
                true = self.row(id)
                same = all(row[ours] == true[theirs] for theirs, ours in _FIELDS.items())
                expect(same, f"initiative {id} is wrong")

        sync.run(on_page=check, keep=False, check=False)
        return changes


@contextmanager
def crowded_source(rows: int) -> Iterator[CrowdedSource]:
    """Every initiative has its results filled in: empty fields would be a kind case."""
    source = LiquidFeedbackStandIn()
    source.fill(rows)
    results = [dict.fromkeys(_COUNTS, n) | dict.fromkeys(_FLAGS, n % 3 == 0) for n in range(300)]
    source.crowd.edits.update((id, results[id % 300]) for id in source.crowd.ids)
    with serve(source) as url:
        yield CrowdedSource(source, url)
