import pytest

from conformance import Conformance
from conformance.declarations import repeated
from connectors.registry import CONNECTORS
from schema import FiberyUser
from tests.sources import STAND_INS


class TestBuiltIn(Conformance):
    @pytest.fixture(params=CONNECTORS, ids=lambda connector: connector.id)
    def connector(self, request):
        return request.param

    @pytest.fixture
    def source(self, connector, clock):
        return STAND_INS[connector.id](clock=clock)

    def test_every_account_form_has_a_secret(self, connector):
        assert all(any(entry.secret for entry in method.inputs) for method in connector.auth)


def test_no_two_sources_add_the_same_field_to_fiberys_users():
    fields = [field for each in CONNECTORS for stream in each.streams for field in stream.type.fields]
    assert repeated(field.reverse for field in fields if isinstance(field, FiberyUser)) == []
