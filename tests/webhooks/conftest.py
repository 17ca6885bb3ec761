import pytest

from tests.ledger.conftest import database, rig, shelf

__all__ = ["database", "rig", "shelf"]


@pytest.fixture
def sync(rig):
    """A sync of the notes after its first run, with webhooks on."""
    sync = rig.synced()
    sync.enable_webhooks()
    return sync
