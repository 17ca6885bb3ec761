"""Tests of a source that allows few requests."""

import math
from functools import partial

from conformance.rig import Rig, Serve
from fibery_simulator import Fibery
from sandbox.faults import Quota
from sandbox.source import StandIn

_LEAST_QUOTA = 4
"""A login, a page and a check on that page may have to fit into one try."""


class Progress(Rig):
    """A walk that is told to try later carries on from where it was."""

    def test_a_type_syncs_although_no_try_may_make_all_its_requests(
        self, fibery: Fibery, source: StandIn, serve_source: Serve
    ) -> None:
        quota = Quota(source)
        account = fibery.connect(*source.account(serve_source(quota)))
        fibery.retries, fibery.retry_delay = 10, 0
        for offered in fibery.config(account)["types"]:
            free, limited = (fibery.create_sync(fibery.duplicate(account), [offered["id"]]) for _ in range(2))
            before = len(source.requests)
            free.run()
            needed = len(source.requests) - before
            if (size := max(needed * 2 // 3, _LEAST_QUOTA)) >= needed:
                continue
            quota.renew(size)
            fibery.on_retry = partial(quota.renew, size)
            refused = quota.refused
            limited.run()
            quota.renew(math.inf)
            assert quota.refused > refused
            assert limited.mirror == free.mirror
