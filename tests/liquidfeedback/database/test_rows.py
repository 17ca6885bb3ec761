"""What the database gives, and what it must never give."""

import json
import logging

import psycopg
import pytest
from click.testing import CliRunner

from cli import main
from connectors.liquidfeedback.client.database import grant_sql
from fibery_simulator import AppError
from tests.liquidfeedback.helpers import HOUR, ids, rows

pytestmark = [pytest.mark.real, pytest.mark.parametrize("version", [3, 4])]

NO_COLUMN = {
    3: [("initiative", "discussionUrl")],
    4: [
        ("initiative", "discussionUrl"),
        ("area", "directMemberCount"),
        ("area", "memberWeight"),
        ("member", "areas"),
    ],
}


@pytest.mark.parametrize(
    "filter",
    [
        {"contact_details": True},
        {"units": ["2", "3"]},
        {"areas": ["1", "2"], "issue_states": ["calculation", "voting", "verification"]},
        {"created_since": "five days ago"},
    ],
    ids=lambda filter: next(iter(filter)),
)
def test_all_types_equal_those_of_lfapi(fibery, source, url, synced, version, filter):
    if "created_since" in filter:
        filter = {"created_since": source.core["issue"][6]["created"][:10]}
    sync = synced(**filter)
    lfapi = fibery.create_sync(fibery.connect(*source.account(url)), None, sync.filter)
    lfapi.run()
    expected = lfapi.snapshot()
    for name, field in NO_COLUMN[version]:
        for row in expected[f"liquidfeedback_{name}"].values():
            row[field] = None

    assert len(sync.types) == 15
    assert rows(sync, "issue")
    assert sync.schema == lfapi.schema
    assert sync.mirror == expected


def test_an_edit_is_a_small_delta_and_no_edit_none(site, synced, clock):
    sync = synced()
    assert all(sync.mirror.values())
    site.sql("UPDATE initiative SET supporter_count = 40 WHERE id = 2; DELETE FROM delegation WHERE id = 3")
    clock.advance(HOUR)

    report = sync.run()
    assert [row["supporterCount"] for row in report.sent["liquidfeedback_initiative"]] == [40]
    assert (report.removed["liquidfeedback_delegation"], report.row_count) == (["|3|"], 2)
    clock.advance(HOUR)
    assert sync.run().row_count == 0


def test_the_fields_that_lfapi_lacks(site, synced, version):
    site.sql("""
        UPDATE issue SET admin_notice = 'Extended', min_admission_time = '36 hours',
            external_reference = 'x1',
            created = '2020-01-02 03:04:05.678999+02', voting_time = '1 year 1 month' WHERE id = 1;
        UPDATE initiative SET first_preference_votes = 4 WHERE id = 1;
        UPDATE suggestion SET draft_id = 1 WHERE id = 1;
        INSERT INTO initiator VALUES (1, 6, NULL), (1, 7, false)
    """)
    if version == 4:
        site.sql(
            "UPDATE issue SET issue_quorum = 3, initiative_quorum = 5; UPDATE policy SET issue_quorum = 2"
        )
    sync = synced("issue", "policy", "initiative", "member", "suggestion", "draft")

    issue, policy = rows(sync, "issue")["|1|"], rows(sync, "policy")["|1|"]
    assert (issue["adminNotice"], issue["minAdmissionDays"], issue["externalReference"]) == (
        "Extended",
        1.5,
        "x1",
    )
    assert (issue["created"], issue["votingDays"]) == ("2020-01-02T01:04:05.678Z", 395.25)
    quorums = [
        issue["issueQuorum"],
        issue["initiativeQuorum"],
        policy["issueQuorumCount"],
        policy["issueQuorum"],
    ]
    assert quorums == ([3, 5, 2, 10] if version == 4 else [None, None, None, 10])
    initiative = rows(sync, "initiative")["|1|"]
    assert (initiative["firstPreferenceVotes"], initiative["initiators"]) == (4, ["|1|"])
    assert rows(sync, "suggestion")["|1|"]["draft"] == "|1|"


def test_a_text_is_read_by_its_engine(site, synced, version):
    html = 'Short<!--END_OF_ABSTRACT-->Long <b>one</b><script>x()</script><img src="https://example.org/p">'
    site.sql(f"""
        UPDATE draft SET formatting_engine = 'html', content = '{html}' WHERE id = 1;
        UPDATE draft SET formatting_engine = NULL, content = '<i>a</i> //b//' WHERE id = 2;
        UPDATE draft SET formatting_engine = 'markdown2', content = '**c** ![](https://example.org/p)'
            WHERE id = 3
    """)

    drafts = rows(synced("draft"), "draft")
    texts = [drafts[f"|{id}|"]["text"].strip() for id in (1, 2, 3)]
    assert texts[0] == "Short\n\nLong **one**"
    assert texts[1] == "*a* //b//" if version == 4 else texts[1].endswith("/i> *b*")
    assert texts[2] == "**c**"


def test_a_profile_may_hold_anything(site, synced, version):
    profile = {"birthday": "in May", "phone": 1234, "email": {"a": 1}, "profession": ["x"], "nick": "Unknown"}
    site.sql(
        f"UPDATE member_profile SET profile = '{json.dumps(profile)}', formatting_engine = NULL, "
        "statement = '<p onclick=x()>Hello</p><script>x()</script>'"
        if version == 4
        else "UPDATE member SET birthday = 'infinity', phone = '1234', email = 'none', profession = NULL, "
        "statement = 'Hello'"
    )

    member = rows(synced("member", contact_details=True), "member")["|1|"]
    shown = [member[field] for field in ("birthday", "phone", "email", "profession", "statement")]
    assert shown == [None, "1234", None, None, "Hello"]
    assert "Unknown" not in member.values()


def test_a_link_to_a_deleted_row_is_empty(site, synced):
    site.sql(
        "DELETE FROM suggestion; DELETE FROM opinion; UPDATE initiative SET suggested_initiative_id = 99"
    )
    sync = synced("event", "suggestion", "opinion", "initiative")

    assert "New suggestion" in {event["kind"] for event in rows(sync, "event").values()}
    assert sync.dangling_links() == []


def plant_secrets(site):
    """Each is the word SECRET or the number 424242."""
    private = """
        SELECT table_name, column_name FROM information_schema.columns WHERE data_type = 'text' AND (
            table_name IN ('session', 'member_history', 'direct_voter') OR table_name = 'event'
            OR table_name = 'member' AND column_name ~ 'pass|login|invite|secret|notify|identif|auth|admin'
            OR table_name = 'member' AND column_name ~ 'realname|address|email|website|phone')
    """
    site.sql(
        "INSERT INTO session VALUES ('', 1); INSERT INTO member_history VALUES (1, '');"
        "INSERT INTO direct_voter (issue_id, member_id, weight) VALUES (3, 1, 424242);"
        "INSERT INTO vote VALUES (3, 5, 1, 424242); INSERT INTO battle VALUES (3, 5, NULL, 424242);"
        + "".join(f"UPDATE {table} SET {column} = 'SECRET';" for table, column in site.sql(private))
    )
    if site.version == 4:
        site.sql("""
            UPDATE member SET location = '"SECRET"';
            UPDATE member_profile SET profile = '{"realname": "SECRET", "own": "SECRET"}',
                profile_text_data = 'SECRET';
            INSERT INTO event (id, event, member_id, issue_id, initiative_id)
                SELECT 4242420 + row_number() OVER (), kind, 1, 5, 7
                FROM unnest(enum_range(NULL::event_type)) kind
                WHERE kind::text !~ '^(issue_state|initiative_|new_draft|suggestion_created)';
            UPDATE unit SET attr = '{"hidden": true}', name = 'SECRET' WHERE id = 3;
            UPDATE unit SET parent_id = 3 WHERE id = 2;
            UPDATE area SET name = 'SECRET' WHERE unit_id = 3;
            UPDATE initiative SET name = 'SECRET' WHERE issue_id = 2;
            UPDATE initiative SET suggested_initiative_id = 3 WHERE id = 1;
            UPDATE draft SET content = 'SECRET' WHERE initiative_id IN (3, 4);
            INSERT INTO delegation VALUES (424242, 7, 1, 'unit', 3, NULL, NULL),
                (4242420, 7, 1, 'area', NULL, 5, NULL), (4242421, 7, 1, 'issue', NULL, NULL, 2)
        """)


def test_nothing_private_is_read_even_by_a_superuser(fibery, site, version, caplog, before_statement):
    caplog.set_level(logging.DEBUG)
    plant_secrets(site)
    received = []

    async def note(connection, statements):
        received.append(statements)

    before_statement(note)
    account = fibery.connect("liquidfeedback_database", site.fields | {"username": "postgres"})
    sync = fibery.create_sync(account)
    sync.run()
    options = [fibery.datalist(account, f"liquidfeedback_{name}") for name in ("units", "areas")]
    with pytest.raises(AppError) as refusal:
        fibery.execute(account, "liquidfeedback_join_area", {"area": "5"})

    shown = json.dumps([sync.mirror, options, account["name"], refusal.value.message]) + caplog.text
    assert "SECRET" not in shown
    assert "|424242" not in shown
    assert ": 424242" not in shown
    assert all(sync.mirror.values())
    assert sync.dangling_links() == []
    assert ids(sync, "issue") == ([1, 3, 4, 5, 6] if version == 4 else [1, 2, 3, 4, 5, 6])
    assert [
        word
        for word in ("password", "realname", "session", "voter.", "text_value", "*")
        if word in str(received)
    ] == []
    assert "can read members' passwords" in account["name"]
    assert "can read members' passwords" in caplog.text


def test_the_printed_grant_gives_all_types_and_no_secret(fibery, own_site, version):
    site, role = own_site, f"second_{own_site.role}"
    plant_secrets(site)
    script = CliRunner().invoke(main, ["liquidfeedback-grant", "--role", role]).output
    site.sql(script)
    site.sql(script)

    account = fibery.connect("liquidfeedback_database", site.fields | {"username": role})
    superuser = fibery.connect("liquidfeedback_database", site.fields | {"username": "postgres"})
    syncs = [
        fibery.create_sync(each, None, {"liquidfeedback_contact_details": True})
        for each in (account, superuser)
    ]
    for sync in syncs:
        sync.run()
    assert len(syncs[0].types) == 15
    assert syncs[0].mirror == syncs[1].mirror
    assert account["name"] == f"{site.fields['database']} at 127.0.0.1"

    with psycopg.connect(site.url, user=role, autocommit=True) as reader:
        assert reader.execute("SELECT max(grade) FROM fibery_connectors.closed_vote").fetchall() == [(1,)]
        for statement in (
            "SELECT password FROM member",
            "SELECT identification FROM member",
            "SELECT grade FROM vote",
            "SELECT member_id FROM direct_voter",
            "SELECT ident FROM session",
            "SELECT name FROM member_history",
            "UPDATE issue SET closed = now()",
            "DELETE FROM fibery_connectors.closed_vote",
        ):
            with pytest.raises(
                (psycopg.errors.InsufficientPrivilege, psycopg.errors.ObjectNotInPrerequisiteState)
            ):
                reader.execute(statement)


def test_a_withheld_column_is_empty(fibery, own_site):
    site = own_site
    # The role had them so far.
    site.sql(grant_sql(site.role, contact_details=False))
    site.sql(
        f"REVOKE SELECT (description) ON unit FROM {site.role}; REVOKE ALL ON initiator FROM {site.role}"
    )
    account = fibery.connect("liquidfeedback_database", site.fields)
    sync = fibery.create_sync(account, None, {"liquidfeedback_contact_details": True})
    sync.run()

    member, unit = rows(sync, "member")["|1|"], rows(sync, "unit")["|1|"]
    assert (member["statement"], member["realName"], member["email"]) == ("Safer streets.", None, None)
    assert (unit["name"], unit["description"]) == ("Riverton", None)
    assert not rows(sync, "initiative")["|1|"]["initiators"]
