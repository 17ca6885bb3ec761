from fibery_library import Library
from library_stand_in import LibraryStandIn

from conformance import Conformance


class TestLibrary(Conformance):
    connector_class = Library
    stand_in_class = LibraryStandIn

    def test_a_renewal_arrives_with_the_next_run(self, fibery, account, sync):
        fibery.execute(account, "library_renew", {"book": " 3 "})
        assert [row["dueOn"] for row in sync.run().sent["library_book"]] == ["2027-02-01"]
