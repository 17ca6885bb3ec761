"""Signing in to the database: the guard, the service's own credentials, TLS, and each refusal's remedy."""

import asyncio
import hashlib
import hmac
import json
import logging
import re
import ssl
import threading
from base64 import b64decode, b64encode
from contextlib import contextmanager, suppress

import httpx
import psycopg
import pytest
import trustme
from click.testing import CliRunner

from cli import main
from connectors.liquidfeedback import LiquidFeedback
from connectors.liquidfeedback.actions import ACTIONS
from fibery_simulator import AppError
from tests.liquidfeedback.helpers import HOUR
from tests.routes.world import DELETE_ACCOUNT, SYNCHRONIZER, calls
from tests.servers import free_port

pytestmark = pytest.mark.real


@pytest.fixture
def refusal(fibery):
    def attempt(fields):
        with pytest.raises(AppError) as caught:
            fibery.connect("liquidfeedback_database", fields)
        assert fields["password"] not in caught.value.message
        return caught.value

    return attempt


@contextmanager
def tls_in_front_of(port, context):
    """The suite's PostgreSQL is built without TLS. Gives the port of a proxy that adds it."""

    async def copy(reader, writer):
        with suppress(OSError):
            while data := await reader.read(2**16):
                writer.write(data)
        writer.transport.abort()

    async def serve(reader, writer):
        with suppress(OSError, EOFError):
            await reader.readexactly(8)
            writer.write(b"S")
            await writer.start_tls(context)
            inner_reader, inner_writer = await asyncio.open_connection("127.0.0.1", port)
            await asyncio.gather(copy(reader, inner_writer), copy(inner_reader, writer))
        writer.transport.abort()

    with asyncio.Runner() as runner:
        server, done = runner.run(asyncio.start_server(serve, "127.0.0.1", 0)), asyncio.Event()
        loop = runner.get_loop()
        thread = threading.Thread(target=loop.run_until_complete, args=[done.wait()])
        thread.start()
        try:
            yield server.sockets[0].getsockname()[1]
        finally:
            loop.call_soon_threadsafe(done.set)
            thread.join()
            server.close()


def test_each_refusal_names_its_remedy(own_site, refusal):
    fields, role = own_site.fields, own_site.role

    assert "Check the user name, the password" in refusal(fields | {"password": "a wrong one"}).message
    assert "Check the user name, the password" in refusal(fields | {"username": "nobody"}).message
    assert "no database of that name" in refusal(fields | {"database": "other"}).message
    assert "is not LiquidFeedback's" in refusal(fields | {"database": "postgres"}).message
    assert "offers no TLS" in refusal(fields | {"tls": ""}).message
    assert "between 1 and 65535" in refusal(fields | {"port": "70000"}).message
    for change, message in [
        (f"REVOKE SELECT (attr) ON unit FROM {role}", "unit.attr. Have the database's administrator run"),
        (f"REVOKE ALL ON liquid_feedback_version FROM {role}", "liquidfeedback-grant"),
        (f"REVOKE ALL ON SCHEMA public FROM public, {role}", "liquidfeedback-grant"),
        (f"REVOKE ALL ON DATABASE {fields['database']} FROM public, {role}", "may not connect"),
        (f"GRANT unwelcome TO {role}", "pg_hba.conf"),
    ]:
        own_site.sql(change)
        assert message in refusal(fields).message


def test_only_a_known_and_whole_core_is_read(fibery, own_site, refusal):
    def become(*version):
        own_site.sql(
            f"CREATE OR REPLACE VIEW liquid_feedback_version (string, major, minor, revision) "
            f"AS VALUES {version}"
        )

    for version, message in [
        (("4.2.0-incomplete-update", 4, 2, -1), "finish the upgrade"),
        (("3.0.5", 3, 0, 5), "an account that uses lfapi"),
        (("5.0.0", 5, 0, 0), "Core 5.0.0, and only Core 3.2 to 4.2"),
    ]:
        become(*version)
        assert message in refusal(own_site.fields).message

    become("4.1.0", 4, 1, 0)
    own_site.sql('ALTER TABLE unit DROP attr; ALTER SCHEMA public RENAME TO "L F"')
    sync = fibery.create_sync(fibery.connect("liquidfeedback_database", own_site.fields))
    sync.run()
    assert all(sync.mirror.values())


def test_a_lost_grant_fails_its_type_and_removes_nothing(fibery, own_site, account, synced):
    sync = synced("issue", "vote", "delegation")
    before = sync.snapshot()
    own_site.sql(
        f"DROP SCHEMA fibery_connectors CASCADE;REVOKE SELECT (trustee_id) ON delegation FROM {own_site.role}"
    )

    with pytest.raises(AppError, match=r"may not read LiquidFeedback's.*liquidfeedback-grant"):
        sync.run()
    assert sync.mirror == before
    offered = {each["id"] for each in fibery.config(account)["types"]}
    assert offered & set(sync.types) == {"liquidfeedback_issue"}


def test_what_is_not_a_running_database(service, site, refusal):
    closed = refusal(site.fields | {"port": str(free_port())})
    assert (closed.try_later, "Cannot connect" in closed.message) == (True, True)
    web_server = site.fields | {"port": service.url.rpartition(":")[2], "tls": "require"}
    assert "is not PostgreSQL" in refusal(web_server).message


def test_every_spelling_of_an_account_is_the_same_account(fibery, site, account, synced, clock):
    sync = synced("unit")
    clock.advance(HOUR)
    spellings = [{name: f"\ufeff {value}\r\n"} for name, value in site.fields.items() if name != "password"]
    spellings += [{"password": f"{site.password}\n"}, {"port": site.server.port}, {"tls": "Disable"}]

    for changed in spellings:
        body = sync.data_request() | {"requestedType": sync.types[0], "account": account | changed}
        page = fibery.wire.call("POST", f"{SYNCHRONIZER}/data", body)
        assert (page["synchronizationType"], page["items"]) == ("delta", []), changed


def test_no_route_and_no_failure_lets_the_password_out(service, fibery, site, account, caplog, monkeypatch):
    async def resolve(host, port):
        if host != "127.0.0.1":
            raise OSError("not this test's server")
        return [host]

    monkeypatch.setattr(service.inside.network.guard, "_resolve", resolve)
    caplog.set_level(logging.DEBUG)
    wrong = account | {"password": "Xq7Planted-Zt4Planted"}
    requests = [*calls(LiquidFeedback(), account).items(), *calls(LiquidFeedback(), wrong).items()]
    # People paste secrets into the wrong field.
    for name in site.fields:
        requests.append(("/validate", {"id": wrong["auth"], "fields": wrong | {name: wrong["password"]}}))
    with httpx.Client(base_url=service.url, trust_env=False, timeout=60) as client:
        answers = [client.post(path, json=body).text for path, body in requests if path != DELETE_ACCOUNT]

    shown = "".join([*answers, caplog.text]).lower()
    assert ("riverton" in shown, "refuses the login" in shown) == (True, True)
    assert re.findall(f".{{0,60}}(?:planted|{site.password})", shown) == []


def test_a_host_is_one_name_or_address(site, refusal, tmp_path):
    for host in (str(tmp_path), "@none", "127.0.0.1,127.0.0.1", "127.0.0.1 port=1", "127.0.0.1:1", "::1%lo"):
        assert "must be one host name" in refusal(site.fields | {"host": host}).message


@pytest.mark.parametrize("settings", [{"allowed_hosts": ""}, {"allowed_hosts": "db.test"}])
def test_the_host_guard_applies(site, refusal):
    assert "CONNECTORS_ALLOWED_HOSTS" in refusal(site.fields).message


def test_the_checked_address_is_the_one_connected_to(service, fibery, site, monkeypatch):
    asked = []

    async def resolve(host, port):
        asked.append(host)
        return ["127.0.0.1"]

    monkeypatch.setattr(service.inside.network.guard, "_resolve", resolve)
    account = fibery.connect("liquidfeedback_database", site.fields | {"host": "DB.test"})

    assert (account["name"].partition(" at ")[2], asked) == ("db.test", ["db.test"])


def test_no_field_can_add_an_option(fibery, own_site, refusal):
    fields = own_site.fields
    for database in (f"dbname={fields['database']} user=postgres", own_site.url, "x' user='postgres"):
        assert "no database of that name" in refusal(fields | {"database": database}).message
    assert "refuses the login" in refusal(fields | {"username": "x user=postgres"}).message
    for name in ("database", "username", "password"):
        assert "cannot be sent" in refusal(fields | {name: f"{fields[name]}\0x"}).message

    own_site.set_password("a'' \\ port=1 ü")
    assert fibery.connect("liquidfeedback_database", fields | {"password": "a' \\ port=1 ü"})


def test_the_services_own_settings_for_postgresql_are_never_used(
    fibery, site, refusal, monkeypatch, tmp_path
):
    (tmp_path / ".pgpass").write_text(f"*:*:*:*:{site.password}\n")
    (tmp_path / ".pgpass").chmod(0o600)
    (tmp_path / "services").write_text(f"[own]\npassword={site.password}\noptions=-c nonsense=1\n")
    with monkeypatch.context() as patch:
        for option in psycopg.pq.Conninfo.get_defaults():
            if option.envvar:
                patch.setenv(option.envvar.decode(), "nonsense")
        own = {"PGPASSWORD": site.password, "PGPASSFILE": tmp_path / ".pgpass", "PGSERVICE": "own"}
        own |= {"PGSERVICEFILE": tmp_path / "services", "PGTZ": "Asia/Tokyo", "PGDATESTYLE": "German"}
        for name, value in (own | {"HOME": tmp_path, "PGHOSTADDR": "127.0.0.2"}).items():
            patch.setenv(name, str(value))

        assert "refuses the login" in refusal(site.fields | {"password": "a wrong one"}).message
        for blank in ("\n\n", "\ufeff\n"):
            assert "required" in refusal(site.fields | {"password": blank}).message
        sync = fibery.create_sync(fibery.connect("liquidfeedback_database", site.fields))
        sync.run()
    assert sync.mirror == sync.fresh_mirror()


def test_the_services_own_scram_key_signs_nobody_in(site, refusal, monkeypatch, tmp_path):
    stored = site.sql(f"SELECT rolpassword FROM pg_authid WHERE rolname = '{site.role}'")[0][0]
    rounds, salt = stored.split("$")[1].split(":")
    salted = hashlib.pbkdf2_hmac("sha256", site.password.encode(), b64decode(salt), int(rounds))
    keys = [b64encode(hmac.digest(salted, name, "sha256")) for name in (b"Client Key", b"Server Key")]
    (tmp_path / "services").write_bytes(b"[own]\nscram_client_key=%b\nscram_server_key=%b\n" % tuple(keys))
    monkeypatch.setenv("PGSERVICEFILE", str(tmp_path / "services"))
    monkeypatch.setenv("PGSERVICE", "own")

    assert "PGSERVICE" in refusal(site.fields | {"password": "a wrong one"}).message


def test_tls(service, fibery, site, refusal, tmp_path, monkeypatch):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("localhost").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")

    with tls_in_front_of(site.server.port, context) as port:
        fields = site.fields | {"host": "localhost", "port": str(port), "tls": ""}
        assert "CONNECTORS_CA_FILE" in refusal(fields).message
        assert fibery.connect("liquidfeedback_database", fields | {"tls": "require"})

        service.restart(ca_file=tmp_path / "ca.pem")
        assert fibery.connect("liquidfeedback_database", fields)
        assert "names another host" in refusal(fields | {"host": "127.0.0.1"}).message

        service.restart(ca_file=tmp_path / "other.pem")
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        assert fibery.connect("liquidfeedback_database", fields)

        # A server that demands the service's client certificate does not get it.
        authority.configure_trust(context)
        context.verify_mode = ssl.CERT_REQUIRED
        authority.issue_cert("client").private_key_and_cert_chain_pem.write_to_path(tmp_path / "own.pem")
        (tmp_path / "own.pem").chmod(0o600)
        for name in ("PGSSLCERT", "PGSSLKEY"):
            monkeypatch.setenv(name, str(tmp_path / "own.pem"))
        refusal(fields)
        psycopg.connect(site.url, port=port, sslmode="require").close()


def test_every_action_is_refused_with_the_reason(fibery, account):
    given = {"area": "1", "issue": "5", "initiative": "7", "name": "Name", "text": "Text"}
    for action in ACTIONS:
        with pytest.raises(AppError, match="only reads LiquidFeedback's database") as caught:
            fibery.execute(account, action.id, given)
        assert caught.value.status == 400


def test_the_sync_command_takes_these_fields(site, tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("LIQUIDFEEDBACK_PASSWORD", site.password)
    fields = [f"--field={name}={value}" for name, value in site.fields.items() if name != "password"]
    options = ["--type=liquidfeedback_unit", "--output=-", f"--state-dir={tmp_path}"]

    with pytest.raises(SystemExit) as end:
        main(["sync", "liquidfeedback", *fields, *options])
    lines = [json.loads(line) for line in capfd.readouterr().out.splitlines()]
    assert (end.value.code, [line.get("id") for line in lines]) == (0, [None, "|1|", "|2|", "|3|"])


@pytest.mark.parametrize("role", ['x"; DROP TABLE vote; --', "Fibery", "public", "pg_monitor", ""])
def test_the_grant_takes_only_a_plain_role(role):
    result = CliRunner().invoke(main, ["liquidfeedback-grant", "--role", role])

    assert (result.exit_code, "GRANT" in result.output) == (2, False)
