"""What a connector does where it overrides nothing."""

import pytest

from connectors import Choice, InvalidRequest, NotFound
from schema import ListInput
from tests.ledger.shelf import Shelf, ShelfConnector

pytestmark = pytest.mark.anyio


@pytest.fixture
def anyio_backend():
    return "asyncio"


class Filtered(ShelfConnector):
    filters = (ListInput("rooms", "Rooms", "Only these.", optional=True),)

    async def choices(self, client, filter_id, chosen):
        return [Choice(value="hall", title="Hall"), *await super().choices(client, filter_id, chosen)]


async def test_a_filter_may_hold_only_what_is_offered():
    connector = Filtered(Shelf())
    await connector.check_filter(None, {"rooms": ["hall"]})
    with pytest.raises(InvalidRequest, match="Rooms holds attic, which"):
        await connector.check_filter(None, {"rooms": ["attic", "hall"]})


async def test_a_connector_has_no_files():
    with pytest.raises(NotFound, match="Shelf has no files"):
        await ShelfConnector(Shelf()).download(None, {})
