"""Values that make no sense, or are too large for a row."""

import json
import re

import orjson
import pytest
from starlette.responses import Response

from connectors import BadReply
from connectors.kallithea.walks.reads import batches
from fibery_simulator import AppError
from schema import EntityType, MultiSelect, Text
from schema.rows import RowBuilder
from synchronizer.ledger.encoding import CUT, RowEncoder
from tests.harness import ADMIN_TOKEN

pytestmark = pytest.mark.xdist_group("values")

LIMIT = 512 * 1024
TEXTS = [f"text{number}" for number in range(8)]
THING = EntityType(
    id="thing",
    name="Thing",
    key="id",
    title=lambda thing: "Thing",
    fields=[MultiSelect("roles", "Roles", "roles"), *(Text(name, name, name) for name in TEXTS)],
)


def encoded(**record):
    cut = []
    encoder = RowEncoder(RowBuilder(THING, ["thing"]), b"key", [], lambda row, field: cut.append(field))
    records = [{"id": 1, **record}]
    [row] = encoder.encode(records, encoder.ids(records)).values()
    return row, cut


def test_a_row_may_have_512_kib_and_no_more():
    room = LIMIT - len(encoded(text0="")[0])
    row, cut = encoded(text0="x" * room)
    assert (len(row), cut) == (LIMIT, [])
    row, cut = encoded(text0="x" * (room + 1))
    assert (orjson.loads(row)["text0"], cut) == ("x" * 100_000 + CUT, ["text0"])


@pytest.mark.parametrize("letter", ["x", "😀", "\x01"])
def test_many_texts_share_the_room(letter):
    row, cut = encoded(**dict.fromkeys(TEXTS, letter * 99_000))
    assert LIMIT * 0.9 < len(row) <= LIMIT
    assert {name for name in TEXTS if orjson.loads(row)[name].endswith(CUT)} == set(cut)


def test_a_key_is_never_cut():
    with pytest.raises(BadReply, match="key too long"):
        encoded(id="x" * LIMIT)


def test_kallitheas_records_that_repeat_a_long_name_come_in_small_batches():
    for length, sizes in [(100, [1000, 1]), (2**14, [256, 256, 256, 233])]:
        assert list(map(len, batches([{"title": "x" * length, "id": 1}] * 1001))) == sizes


def warnings(caplog, event):
    lines = [json.loads(record.message) for record in caplog.records if record.name == "fibery_connectors"]
    return [(line["type"], line["row"], line["field"]) for line in lines if event in line["event"]]


def test_a_user_with_too_many_roles_arrives_cut_and_with_a_warning(world, caplog):
    id, user = next(iter(world.sources["leverice"].workspace.users.items()))
    roles, user["grantedRoles"] = user["grantedRoles"], [f"role{n:06}" for n in range(60_000)]
    sync = world.fibery.create_sync(world.account("leverice"), ["leverice_user"])
    sync.run()
    user["grantedRoles"] = roles
    row = sync.mirror["leverice_user"][f"|{id}|"]
    assert (LIMIT * 0.9 < len(orjson.dumps(row)) <= LIMIT, row["roles"][0]) == (True, "role000000")
    assert warnings(caplog, "is cut") == [("leverice_user", f"|{id}|", "roles")]


def test_the_console_shows_flawed_values_until_a_complete_walk_finds_them_mended(world):
    users = {"a": b'{"firstName":"Zo\xeb"}', "b": b'{"grantedRoles":5}'}

    async def source(scope, receive, send):
        listed = b",".join(b'"%b":%b' % (id.encode(), user) for id, user in users.items())
        await Response(b'{"status":"success","result":{%b}}' % listed)(scope, receive, send)

    def shown():
        sync.run()
        admin = {"Authorization": f"Bearer {ADMIN_TOKEN}"}
        page, status = (world.get(path, headers=admin).text for path in ("/console", "/status"))
        return "Roles makes no sense and is left empty, first in row |b|" in page, "neither UTF-8" in status

    account = world.account("leverice", webapi_url=f"{world.serve(source)}/wapi/own-secret")
    sync = world.fibery.create_sync(account, ["leverice_user"])
    assert shown() == shown() == (True, True)
    users["b"] = b"{}"
    world.clock.advance(86400)
    assert shown() == (False, True)


DATE = re.compile(rb'"\d{4}-\d\d-\d\d([T ][^"]*)?"')
TEXT = re.compile(
    rb'("(?:email|message|author|clone_uri|text|review_state|responsible)": ?)"(?:[^"\\]|\\.)+"'
)


@pytest.mark.parametrize("source_id", ["kallithea", "gever", "liquidfeedback"])
def test_dates_and_texts_that_make_no_sense_lose_no_row(world, source_id, caplog):
    source = world.sources[source_id]

    async def garbling(scope, receive, send):
        messages = []

        async def keep(message):
            messages.append(message)

        await source(scope, receive, keep)
        body = DATE.sub(b'"the day before"', b"".join(each.get("body", b"") for each in messages))
        body = TEXT.sub(rb"\g<1>12345", body)
        await Response(body, messages[0]["status"], media_type="application/json")(scope, receive, send)

    account = world.account(source_id, source.account(world.serve(garbling)))
    types = {each["id"] for each in world.fibery.config(account)["types"]}
    for keyed_by_time in types & {"kallithea_review"}:
        with pytest.raises(AppError, match="no usable id"):
            world.fibery.create_sync(account, [keyed_by_time]).run()
        types.remove(keyed_by_time)
    whole = world.fibery.create_sync(world.account(source_id), sorted(types))
    whole.run()
    garbled = world.fibery.create_sync(account, sorted(types))
    for _ in range(2):
        garbled.run()
        assert {type: set(rows) for type, rows in garbled.mirror.items()} == {
            type: set(rows) for type, rows in whole.mirror.items()
        }
    named = warnings(caplog, "no sense")
    assert named
    assert all(garbled.mirror[type][row].get(field) is None for type, row, field in named if field != "name")
    assert "the day before" not in caplog.text
