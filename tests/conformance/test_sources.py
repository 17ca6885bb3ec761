from contextlib import ExitStack

import pytest

from conformance import Conformance
from connectors.registry import CONNECTORS
from sandbox.faults import Quota
from sandbox.serving import serve
from tests.direct import serve_directly
from tests.harness import RunningService
from tests.sources import STAND_INS


@pytest.mark.no_cover
class TestBuiltIn(Conformance):
    @pytest.fixture(params=CONNECTORS, ids=lambda connector: connector.id)
    def connector(self, request):
        return request.param

    @pytest.fixture
    def source(self, connector, clock):
        return STAND_INS[connector.id](clock=clock)

    @pytest.fixture
    def serve_source(self, source):
        """Only the test of a quota pays for the real transport."""
        with ExitStack() as servers:
            yield lambda app: servers.enter_context(
                serve(app) if isinstance(app, Quota) else serve_directly(app)
            )
        assert not source.violations

    @pytest.fixture
    def service(self, connector, clock, tmp_path):
        settings = {"page_size": self.page_size, "hold_removals": 0}
        with RunningService(
            tmp_path / "data", "http://nowhere.invalid", connectors=[connector], clock=clock, **settings
        ) as running:
            yield running

    def test_every_account_form_has_a_secret(self, connector):
        assert all(any(entry.secret for entry in method.inputs) for method in connector.auth)
