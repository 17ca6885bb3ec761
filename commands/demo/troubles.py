"""What the demo brings about when asked: a hold, and a stale sync."""

from sqlalchemy import Connection, update

from commands.demo.scene import Scene
from sandbox.leverice import LevericeStandIn
from sandbox.leverice.workspace import FOLDER, Channel
from synchronizer.ledger.tables import run_log, syncs

_FEWEST_CHANNELS = 24
_STALE_FOR = 3 * 86400


class Troubles:
    """Each method waits for a run of a sync, so call it in a thread."""

    def __init__(self, scenes: list[Scene]) -> None:
        self._holding = next(each for each in scenes if isinstance(each.stand_in, LevericeStandIn))
        self.neglected = scenes[0]
        self.lost: list[Channel] = []

    @property
    def _leverice(self) -> LevericeStandIn:
        assert isinstance(self._holding.stand_in, LevericeStandIn)
        return self._holding.stand_in

    def lose_channels(self) -> None:
        """The sample is too small for a hold, so Fibery first gets the channels that are to vanish."""
        workspace = self._leverice.workspace
        with self._leverice.lock:
            folder = workspace.add_channel(f"Customers {len(workspace.channels)}", type=FOLDER)
            for number in range(max(_FEWEST_CHANNELS, len(workspace.channels) // 2)):
                workspace.add_channel(f"Customer {number + 1}", folder.id)
        self._holding.run_sync()
        with self._leverice.lock:
            self.lost = [folder, *workspace.beneath(folder.id)]
            workspace.remove_channel(folder.id)
        self._holding.run_sync()

    def bring_channels_back(self) -> None:
        with self._leverice.lock:
            self._leverice.workspace.channels |= {channel.id: channel for channel in self.lost}
            self.lost = []
        self._holding.run_sync()

    def resume_schedule(self) -> None:
        self.neglected.scheduled = True
        self.neglected.run_sync()


def age_runs(connection: Connection, source: str) -> None:
    """Nobody would wait for hours, so the runs on record are moved into the past."""
    aged = {name: syncs.c[name] - _STALE_FOR for name in ("began_at", "active_at")}
    keys = connection.execute(
        update(syncs).where(syncs.c.source == source).values(aged).returning(syncs.c.key)
    )
    aged = {name: run_log.c[name] - _STALE_FOR for name in ("began_at", "ended_at")}
    connection.execute(update(run_log).where(run_log.c.sync.in_(keys.scalars().all())).values(aged))
