import threading

import pytest

from fibery_simulator import AppError, Fibery
from sandbox.serving import listen, url_of
from tests.fibery.apps import TOKEN, refusal


class Lost(Exception):
    pass


def test_the_account_is_flat_and_keeps_what_validate_returns(library, workspace):
    library.bend("validate", lambda answer, body: answer | {"session": "7"})
    first, second = (workspace.connect("token", {"token": TOKEN}) for _ in range(2))
    expected = {"token": TOKEN, "auth": "token", "app": workspace.app_id, "name": "Reader", "session": "7"}
    assert expected.items() <= first.items()
    assert first["_id"] != second["_id"]
    assert len(library.asked("")) == 1


def test_refused_credentials(workspace):
    with pytest.raises(AppError, match="Wrong token") as caught:
        workspace.connect("token", {"token": "other"})
    assert (caught.value.status, caught.value.try_later) == (401, False)


def test_a_full_run_then_a_delta(library, books):
    first = books.run()
    assert (first.modes, first.row_count, first.pages) == ({"book": "full", "author": "full"}, 7, 4)
    assert list(books.mirror["book"].values()) == library.rows["book"]
    assert len({body["operationId"] for body in library.asked("data")}) == 1

    library.touch(0, name="Renamed")
    library.removed["book"].append(library.rows["book"].pop()["id"])
    delta = books.run()
    assert [row["name"] for row in delta.sent["book"]] == ["Renamed"]
    assert (delta.removed, delta.row_count) == ({"book": ["|5|"], "author": []}, 2)
    assert books.mirror == books.fresh_mirror()
    assert library.asked("data")[-1]["account"]["_id"] != books.account["_id"]


def test_a_full_run_removes_only_at_its_end(library, books):
    books.run()
    del library.rows["book"][0]
    books.last_synchronized_at = None
    held = []
    books.run(on_page=lambda *page: held.append("|1|" in books.mirror["book"]), concurrent=False)
    assert held == [True, False, False]


def test_a_lost_run_keeps_its_pages_but_not_its_time(books):
    def lose(type_id, number, answer):
        if (type_id, number) == ("book", 2):
            raise Lost

    with pytest.raises(Lost):
        books.run(on_page=lose)
    assert len(books.mirror["book"]) == 4
    assert books.last_synchronized_at is None


@pytest.mark.parametrize(("stamp", "expected"), [("start", "00:05:00.250Z"), ("end", "00:05:04.250Z")])
def test_the_time_of_a_run(library, stamp, expected):
    with Fibery(
        library.url, clock=lambda: 0.25 + len(library.asked("data")), stamp=stamp, skew=300
    ) as fibery:
        sync = fibery.create_sync(fibery.connect("token", {"token": TOKEN}))
        sync.run()
    assert sync.last_synchronized_at == f"1970-01-01T{expected}"


def test_types_are_fetched_concurrently(library, books):
    both = threading.Barrier(2, timeout=30)

    def hold_first_pages(answer, body):
        if "pagination" not in body:
            both.wait()
        return answer

    library.bend("data", hold_first_pages)
    assert books.run().row_count == 7


def test_repeated_pages_use_the_second_answer(library, workspace, reader):
    def number_rows(answer, body):
        return answer | {"items": [{"id": "a", "name": str(len(library.asked("data")))}]}

    library.bend("data", number_rows)
    sync = workspace.create_sync(reader, ["author"])
    sync.run(repeat_pages=True)
    assert sync.mirror == {"author": {"a": {"id": "a", "name": "2"}}}


@pytest.mark.parametrize(("try_later", "calls"), [(True, 6), (False, 1)])
def test_only_try_later_is_retried(library, books, try_later, calls):
    library.routes["data"] = lambda body: refusal(503, tryLater=try_later)
    with pytest.raises(AppError) as caught:
        books.run(concurrent=False)
    assert (caught.value.status, caught.value.try_later) == (503, try_later)
    assert library.asked("data") == [library.asked("data")[0]] * calls


def test_a_run_goes_on_after_try_later_and_after_idle_pages(library, books):
    idle = {"items": [], "synchronizationType": "full", "pagination": {"hasNext": True, "nextPageConfig": {}}}
    stalls = [idle, idle, idle, refusal(429, tryLater=True)]
    library.bend("data", lambda answer, body: stalls.pop() if stalls else answer)
    assert books.run(concurrent=False).row_count == 7


def test_a_connection_failure_has_status_0():
    with listen() as listener:
        url = url_of(listener)
    with Fibery(url) as fibery, pytest.raises(AppError) as caught:
        fibery.app()
    assert (caught.value.status, caught.value.try_later) == (0, True)


@pytest.mark.parametrize("check", [True, False])
def test_a_light_run_counts_rows_and_keeps_none(books, check):
    seen = []
    report = books.run(
        keep=False, check=check, on_page=lambda _, number, answer: seen.extend(answer["items"])
    )
    assert (report.counts, len(seen)) == ({"book": 5, "author": 2}, 7)
    assert not any([*books.mirror.values(), *report.sent.values()])
    assert books.last_synchronized_at


def test_reconfiguring_keeps_the_account_id_the_rows_and_the_time(library, books):
    books.run()
    hook = books.enable_webhooks()
    before = books.account["_id"], books.snapshot(), books.last_synchronized_at
    books.reconfigure(types=["author"], filter={"shelf": "1"}, fields={"language": "de"})
    assert list(books.mirror) == list(books.schema) == ["author"]
    assert library.asked("validate")[-1]["fields"] == {"token": TOKEN, "language": "de"}
    assert library.asked("webhooks")[-1] == books.selection() | {"webhook": hook}
    books.reconfigure(types=None)
    assert books.filter == {"shelf": "1"}
    assert (books.account["_id"], books.mirror, books.last_synchronized_at) == before


def test_dangling_links_are_listed_not_raised(library, books):
    library.rows["book"][0]["authors"] = ["|1|", "|9|"]
    books.run()
    assert books.dangling_links() == ["book |1|: authors points at no author |9|"]


def test_files_datalists_actions_and_deletion(library, workspace, reader, books):
    assert books.download("app://resource?page=a%20b").content == b"a b"
    with pytest.raises(ValueError, match="app://resource"):
        books.download(library.url)
    assert workspace.datalist(reader, "shelf") == [{"title": "Top", "value": "1"}]
    workspace.execute(reader, "lend", {"to": "Bo"})
    assert library.requests[-1][1] == {"action": {"action": "lend", "args": {"to": "Bo"}}, "account": reader}
    workspace.delete_account(reader)
    assert (library.asked("api/v1/account"), workspace.syncs) == ([reader], [])
