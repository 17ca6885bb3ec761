"""The conformance suite, for an account that reads the database."""

import pytest

from conformance.deltas import Deltas
from conformance.rows import Rows
from connectors.liquidfeedback import LiquidFeedback
from sandbox.liquidfeedback import LiquidFeedbackStandIn
from tests.liquidfeedback.database.site import shared_site

pytestmark = pytest.mark.real


class InDatabase(LiquidFeedbackStandIn):
    """The stand-in's members, whose every change goes into a real database."""

    def __init__(self, clock, site):
        super().__init__(clock)
        self.site = site
        site.publish(self.core)

    async def __call__(self, scope, receive, send):
        self.requests.append(scope["statement"])

    def account(self, url):
        return "liquidfeedback_database", self.site.fields

    def secrets(self):
        return [self.site.password]

    def edit(self, random, text=None):
        if text and ("\0" in text or "\ud800" in text):
            pytest.skip("PostgreSQL cannot store this text.")
        return super().edit(random, text)

    def revoke(self):
        self.site.set_password("another")

    def restore(self):
        self.site.set_password(self.site.password)

    def _change(self, change, *arguments):
        sentence = super()._change(change, *arguments)
        self.site.publish(self.core)
        return sentence


@pytest.mark.no_cover
class TestDatabase(Rows, Deltas):
    connector_class = LiquidFeedback
    page_size = 100  # Small pages cost the most, and how rows are paged does not depend on their source.

    @pytest.fixture
    def source(self, clock, version):
        source = InDatabase(clock, shared_site(version))
        yield source
        source.restore()

    @pytest.fixture
    def serve_source(self, before_statement):
        """The suite counts requests and makes changes between them. Here each statement is one."""

        def serve(app):
            before_statement(lambda connection, statement: app({"statement": statement}, None, None))

        return serve
