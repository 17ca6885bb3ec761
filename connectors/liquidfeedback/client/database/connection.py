"""One connection to PostgreSQL. psycopg takes much memory, so import this module only to connect."""

import asyncio
import os
import re
from collections.abc import Sequence
from pathlib import Path

import certifi
import psycopg
from psycopg.pq import ExecStatus
from psycopg.pq.abc import PGresult
from psycopg.rows import TupleRow

from connectors import BadReply, ConnectorError, TryLater, Unauthorized
from connectors.liquidfeedback.client.database.catalog import GRANT_REMEDY
from connectors.liquidfeedback.client.database.login import Login

_NO_FILE = f"{os.devnull}/none"
"""In place of an empty path, which libpq would replace by one in the home folder."""
_OPTIONS = {
    "application_name": "fibery-connectors",
    "client_encoding": "UTF8",
    "connect_timeout": "10",
    # Not Kerberos or OAuth, which would offer the service's own identity.
    "require_auth": "scram-sha-256,md5,password,none",
    "gssencmode": "disable",
    "sslcertmode": "disable",
    "min_protocol_version": "3.0",
    "max_protocol_version": "3.0",
    "ssl_min_protocol_version": "TLSv1.2",
    **dict.fromkeys(["passfile", "sslcert", "sslkey", "sslcrl"], _NO_FILE),
}
_SSL_MODES = {"verify": "verify-full", "require": "require", "off": "disable"}
_SILENCE_SECONDS = 330
"""Longer than the statement timeout, so it ends only the wait for a server that has gone silent."""
_ANSWERS = (ExecStatus.COMMAND_OK, ExecStatus.TUPLES_OK, ExecStatus.FATAL_ERROR)
_UNTRUSTED = "certificate verify failed"
_PASSING = re.compile("too many|slots are reserved|the database system is|accepting connections")
_PASSING_CLASSES = ("08", "25", "40", "53", "55", "57", "58", "72")
"""Of SQLSTATE: a lost connection, a conflict, a shortage, a lock, a timeout or a shutdown."""


class Connection:
    """Runs statements. Every failure is a `ConnectorError` that repeats none of the site's data."""

    def __init__(self, connection: psycopg.AsyncConnection[TupleRow], host: str) -> None:
        self._connection = connection
        self._site = f"LiquidFeedback's database at {host}"

    async def run(self, statements: str) -> list[bytes]:
        """The first column of the last statement's rows, in UTF-8. If cancelled, close the connection."""
        try:
            async with asyncio.timeout(_SILENCE_SECONDS):
                result = await self._last_result(statements)
        except (TimeoutError, psycopg.Error) as error:
            self.close()
            what = "did not answer in time" if isinstance(error, TimeoutError) else "broke the connection"
            raise TryLater(f"{self._site} {what}. Try again later.") from None
        if result.status == ExecStatus.FATAL_ERROR:
            raise self._explain(psycopg.errors.error_from_result(result))
        return [result.get_value(number, 0) or b"" for number in range(result.ntuples)]

    def close(self) -> None:
        self._connection.pgconn.finish()

    async def _last_result(self, statements: str) -> PGresult:
        """Through libpq itself: a psycopg cursor's wait for each packet costs more than parsing it."""
        libpq, last = self._connection.pgconn, None
        libpq.send_query(statements.encode())
        while libpq.flush():  # noqa: ASYNC110 (only a filter of thousands of ids fills the socket)
            await asyncio.sleep(0.01)
        while True:
            if libpq.is_busy():
                await self._result_received()
            result = libpq.get_result()
            if result is None and last is not None:
                return last
            if result is None or result.status not in _ANSWERS:
                raise psycopg.OperationalError("no answer to a query")
            last = result

    async def _result_received(self) -> None:
        libpq, loop = self._connection.pgconn, asyncio.get_running_loop()
        socket, received = libpq.socket, loop.create_future()

        def read() -> None:
            if received.done():
                return
            try:
                libpq.consume_input()
            except psycopg.Error as error:
                received.set_exception(error)
            else:
                if not libpq.is_busy():
                    received.set_result(None)
            if self._connection.closed:
                # libpq closes the socket of a lost or garbled reply, and its number is free for others.
                loop.remove_reader(socket)

        loop.add_reader(socket, read)
        try:
            await received
        finally:
            if not self._connection.closed:
                loop.remove_reader(socket)

    def _explain(self, error: psycopg.Error) -> ConnectorError:
        code = error.sqlstate
        if code is None:
            return TryLater(f"{self._site} broke the connection. Try again later.")
        if code == "42501":
            return Unauthorized(f"{self._site} refuses a read to this role. {GRANT_REMEDY}")
        # The server's own words may quote a value.
        cause = f"{type(error).__name__}, SQLSTATE {code}"
        if code.startswith(_PASSING_CLASSES):
            return TryLater(f"{self._site} broke off a read ({cause}). Try again later.")
        return BadReply(
            f"{self._site} could not answer ({cause}). Check its log, and that Core's tables are unmodified."
        )


async def connect(login: Login, addresses: Sequence[str], ca_file: Path | None) -> Connection:
    """Connect to the first of the host's checked addresses that answers."""
    # libpq takes one file of authorities, so each is tried in turn.
    usual = os.environ.get("SSL_CERT_FILE") or certifi.where()
    authorities = [str(path) for path in (ca_file, usual) if path] if login.tls == "verify" else [_NO_FILE]
    for address in addresses:
        for authority in authorities:
            try:
                connection = await psycopg.AsyncConnection.connect(_conninfo(login, address, authority))
                return Connection(connection, login.host)
            except psycopg.Error as error:
                failure = _refusal(login, error)
                if _UNTRUSTED not in str(error):
                    break
        if not isinstance(failure, TryLater):
            break
    raise failure


def _conninfo(login: Login, address: str, authority: str) -> str:
    """Sets each option that has a PG variable: libpq would fill any other from the service's environment."""
    known = {option.keyword.decode(): option for option in psycopg.pq.Conninfo.get_defaults()}
    options = {name: (option.compiled or b"").decode() for name, option in known.items() if option.envvar}
    # No value switches this one off. What a service file says yields to the options given here.
    del options["service"]
    if "scram_client_key" in known and known["scram_client_key"].val is not None:
        # This one from a service file cannot be overridden, and would stand in for the account's password.
        raise BadReply("This service's PGSERVICE holds a SCRAM key. Ask its operator to unset it.")
    options |= {name: value for name, value in _OPTIONS.items() if name in known}
    options |= {
        "host": login.host,
        "hostaddr": address,
        "port": str(login.port),
        "dbname": login.database,
        "user": login.username,
        "password": login.password,
        "sslmode": _SSL_MODES[login.tls],
        "sslrootcert": authority,
    }
    return psycopg.conninfo.make_conninfo("", **options)


def _refusal(login: Login, error: psycopg.Error) -> ConnectorError:
    """A failed login has no SQLSTATE, only words: libpq's in English, the server's in its own language."""
    text, site = str(error), f"LiquidFeedback's database at {login.host}"
    if _UNTRUSTED in text or "does not match host name" in text:
        why = "its authority is unknown, or it has expired" if _UNTRUSTED in text else "it names another host"
        return BadReply(
            f"The TLS certificate of {site} is not trusted ({why}). Mend the certificate, or ask the "
            "service's operator to add its authority to CONNECTORS_CA_FILE."
        )
    if "does not support SSL" in text:
        return BadReply(f"{site} offers no TLS. Switch it on there, or on a trusted network set TLS to off.")
    if "invalid response to SSL negotiation" in text or "expected authentication request" in text:
        return BadReply(f"What answers at {login.host}:{login.port} is not PostgreSQL. Check host and port.")
    if "definition of service" in text or "service file" in text:
        return BadReply("This service's PGSERVICE names no usable entry. Ask its operator to unset it.")
    if "pg_hba.conf" in text or "authentication method requirement" in text:
        return Unauthorized(
            f"{site} does not let this role in from here with a password. Ask its administrator for a line "
            "in pg_hba.conf with this service's address, and check the account's TLS field."
        )
    if _PASSING.search(text):
        return TryLater(f"{site} is starting, stopping or has no connection free. Try again later.")
    if re.search('database ".*" does not exist', text):
        return BadReply(
            f"The server at {login.host} has no database of that name. Correct it in the account."
        )
    if "permission denied for database" in text:
        return Unauthorized(f"This role may not connect to {site}. {GRANT_REMEDY}")
    asked_for_password = error.pgconn is not None and error.pgconn.used_password
    if "FATAL" in text or (asked_for_password and "closed the connection" not in text):
        return Unauthorized(
            f"{site} refuses the login. Check the user name, the password and the database's name in the "
            "account, and that the role may log in."
        )
    return TryLater(
        f"Cannot connect to {site}. Check host and port, and that the server is running, then try again."
    )
