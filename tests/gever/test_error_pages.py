"""GEVER's refusals tell what a site lacks. A proxy's pages must not be taken for them."""

from itertools import cycle

import pytest
from starlette.responses import HTMLResponse

from sandbox.gever import errors
from sandbox.gever.content import TASK
from tests.gever.helpers import refusal, row

FORWARDING = "Anfrage Spielplatz"


def pages_for(gever, ending, statuses):
    """Answer the requests whose path ends so with a page, for as long as there are `statuses`."""
    answer, statuses = gever.api.answer, iter(statuses)

    def proxy(request, raw):
        if request.url.path.endswith(ending) and (status := next(statuses, None)):
            return HTMLResponse("<html>Error</html>", status)
        return answer(request, raw)

    gever.api.answer = proxy


@pytest.mark.parametrize("endpoint", ["@config", "@solrsearch", "@actors", "@webactions"])
def test_a_passing_404_page_is_no_missing_feature(fibery, account, gever, endpoint):
    type_id = "gever_webaction" if endpoint == "@webactions" else "gever_task"
    sync = fibery.create_sync(account, [type_id])
    undisturbed = sync.fresh_mirror()
    pages_for(gever, endpoint, [404, 404])
    sync.run()
    assert sync.mirror == undisturbed


def test_a_proxy_that_hides_every_error_still_lets_a_site_lack_things(fibery, account, gever):
    gever.content.titled(FORWARDING).fields["text"] = "Bitte prüfen"
    for ending, status in (
        ("@solrsearch", 400),
        ("@actors", 404),
        (gever.content.titled(FORWARDING).path, 500),
    ):
        pages_for(gever, ending, cycle([status]))
    sync = fibery.create_sync(account, ["gever_task"])
    sync.run()
    task = row(sync, "task", FORWARDING)
    assert (task["issuerName"], task["text"]) == ("inbox:fd", None)
    assert len(sync.mirror["gever_task"]) == len(list(gever.content.of_type(TASK))) + 1


def test_pages_that_disagree_fail_the_run(fibery, account, gever):
    pages_for(gever, gever.content.titled(FORWARDING).path, cycle([404, 500]))
    assert "an HTML page" in refusal(fibery.create_sync(account, ["gever_task"]).run).message


def test_gevers_own_refusal_is_believed_at_once(fibery, account, gever):
    route = gever.api._route

    def without_actors(request, raw):
        if request.url.path.endswith("@actors"):
            raise errors.not_found()
        return route(request, raw)

    gever.api._route = without_actors
    sync = fibery.create_sync(account, ["gever_task"])
    sync.run()
    assert row(sync, "task", FORWARDING)["issuerName"] == "inbox:fd"
    assert gever.requests.count("POST @actors") == 1
