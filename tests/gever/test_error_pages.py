"""GEVER's refusals tell what a site lacks. A proxy's pages must not be taken for them."""

from contextlib import suppress
from itertools import cycle, repeat

import pytest
from starlette.responses import HTMLResponse, JSONResponse

from fibery_simulator import AppError
from sandbox.gever import errors
from sandbox.gever.api import SITE
from sandbox.gever.content import TASK
from tests.gever.helpers import answering, refusal, row

FORWARDING = "Anfrage Spielplatz"


def pages_for(gever, ending, statuses):
    """Answer the requests whose path ends so with a page, for as long as there are `statuses`."""
    answer, statuses = gever.api.answer, iter(statuses)

    def proxy(request, raw):
        if request.url.path.endswith(ending) and (status := next(statuses, None)):
            return HTMLResponse("<html>Error</html>", status)
        return answer(request, raw)

    gever.api.answer = proxy


# `@config` is also what is asked between tries, so a second page there is an outage.
@pytest.mark.parametrize(
    ("endpoint", "pages"), [("@config", 1), ("@solrsearch", 2), ("@actors", 2), ("@webactions", 2)]
)
def test_a_passing_404_page_is_no_missing_feature(fibery, account, gever, endpoint, pages):
    type_id = "gever_webaction" if endpoint == "@webactions" else "gever_task"
    sync = fibery.create_sync(account, [type_id])
    undisturbed = sync.fresh_mirror()
    pages_for(gever, endpoint, [404] * pages)
    sync.run()
    assert sync.mirror == undisturbed


def test_a_gateways_json_is_no_refusal_by_gever(fibery, account, gever):
    sync, answer, bodies = (
        fibery.create_sync(account, ["gever_task"]),
        gever.api.answer,
        [{"message": "No route"}],
    )

    def gateway(request, raw):
        is_lost = request.url.path.endswith("@actors") and bodies
        return JSONResponse(bodies.pop(), 404) if is_lost else answer(request, raw)

    gever.api.answer = gateway
    sync.run()
    assert (row(sync, "task", FORWARDING)["issuerName"], bodies) == ("Eingangskorb: Stadtverwaltung", [])


@pytest.mark.parametrize("length", range(1, 7))
@pytest.mark.parametrize("start", ["@config", "@solrsearch", "@actors"])
def test_an_outage_of_any_length_changes_no_row(fibery, account, gever, url, start, length):
    sync, answer, outage = fibery.create_sync(account, ["gever_task"]), gever.api.answer, []
    undisturbed, lengths = sync.fresh_mirror(), [length]

    def proxy(request, raw):
        if request.url.path.endswith(start) and lengths:
            outage.extend(repeat(404, lengths.pop()))
        if outage:
            return HTMLResponse("<html>Error</html>", outage.pop())
        if str(request.url).partition("?")[0] == (site := url + SITE):
            # GEVER's start page is a Plone site's, so without `@config` it passes for plain Plone.
            actions = {"actions": {"user": [{"id": "logout"}]}}
            return JSONResponse({"@id": site, "@type": "Plone Site", "@components": actions})
        return answer(request, raw)

    gever.api.answer = proxy
    with suppress(AppError):
        sync.run()
    assert not lengths
    assert sync.mirror in (undisturbed, {"gever_task": {}})


def test_a_hidden_401_costs_no_further_logins(fibery, account, gever):
    pages_for(gever, "@webactions", repeat(401))
    gever.requests.clear()
    fibery.config(account)
    assert gever.requests.count("GET @webactions") == 2


def test_a_proxy_that_hides_every_error_still_lets_a_site_lack_things(fibery, account, gever):
    gever.content.titled(FORWARDING).fields["text"] = "Bitte prüfen"
    for ending, status in (
        ("@solrsearch", 400),
        ("@actors", 404),
        (gever.content.titled(FORWARDING).path, 500),
    ):
        pages_for(gever, ending, repeat(status))
    sync = fibery.create_sync(account, ["gever_task"])
    sync.run()
    task = row(sync, "task", FORWARDING)
    assert (task["issuerName"], task["text"]) == ("inbox:fd", None)
    assert len(sync.mirror["gever_task"]) == len(list(gever.content.of_type(TASK))) + 1


def test_pages_that_disagree_fail_the_run(fibery, account, gever):
    pages_for(gever, gever.content.titled(FORWARDING).path, cycle([404, 500]))
    assert "an HTML page" in refusal(fibery.create_sync(account, ["gever_task"]).run).message


def test_gevers_own_refusal_is_believed_at_once(fibery, account, gever):
    answering(gever, "@actors", errors.not_found())
    sync = fibery.create_sync(account, ["gever_task"])
    sync.run()
    assert row(sync, "task", FORWARDING)["issuerName"] == "inbox:fd"
    assert gever.requests.count("POST @actors") == 1
