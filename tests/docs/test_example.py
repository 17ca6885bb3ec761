"""The worked example of docs/adding-a-source.md."""

import re
from pathlib import Path

import pytest
from starlette.applications import Starlette
from starlette.responses import JSONResponse
from starlette.routing import Route

from fibery_simulator import AppError, Fibery
from sandbox.serving import serve

DOCS = Path(__file__).parents[2] / "docs"
*QUOTED, SERVING = re.findall(r"```python\n(.+?)```", (DOCS / "adding-a-source.md").read_text(), re.DOTALL)


def lending_library(books):
    def endpoint(request):
        if request.headers["Authorization"] != "Bearer card-0042":
            return JSONResponse({}, 401)
        if request.url.path == "/me":
            return JSONResponse({"name": "Card 42"})
        if request.method == "POST":
            books[request.path_params["id"]]["due"] = "2027-02-01"
            return JSONResponse({})
        later = [
            {"id": id, **book}
            for id, book in sorted(books.items())
            if id > int(request.query_params["after"])
        ]
        return JSONResponse({"books": later[:2]})

    paths = ["/me", "/books", "/books/{id:int}/renew"]
    return Starlette(routes=[Route(path, endpoint, methods=["GET", "POST"]) for path in paths])


def test_the_page_quotes_the_example_as_it_is():
    example = (DOCS / "examples/library.py").read_text()
    assert len(QUOTED) == 3
    assert [code for code in QUOTED if code not in example] == []


def test_the_example_syncs_and_acts(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(DOCS / "examples")
    monkeypatch.setenv("CONNECTORS_DATA_DIR", str(tmp_path))
    monkeypatch.setenv("CONNECTORS_ALLOWED_HOSTS", "127.0.0.1")
    exec(SERVING, program := {})
    books = {id: {"title": f"Volume {id}", "author": "Anonymous", "due": "2027-01-04"} for id in (1, 2, 3)}

    with (
        serve(lending_library(books)) as library,
        serve(program["app"], lifespan=True) as service,
        Fibery(service + "/library") as fibery,
    ):
        with pytest.raises(AppError, match="refused the token"):
            fibery.connect("library", {"url": library, "token": "card-0007"})
        account = fibery.connect("library", {"url": library, "token": "card-0042"})
        sync = fibery.create_sync(account)
        assert sync.run().row_count == 3

        del books[1]
        fibery.execute(account, "library_renew", {"book": " 3 "})
        report = sync.run()

    assert report.removed["library_book"] == ["|1|"]
    assert report.sent["library_book"] == [
        {"id": "|3|", "name": "Volume 3", "author": "Anonymous", "dueOn": "2027-02-01"}
    ]
