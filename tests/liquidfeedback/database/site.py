"""A site's database on the real PostgreSQL, filled with the town of the lfapi stand-in."""

import functools
import json
import secrets
from pathlib import Path

import psycopg

from connectors.liquidfeedback.client.database import grant_sql
from sandbox.liquidfeedback.core import PROFILE
from tests.servers.postgresql import postgresql

_SAME = "unit area allowed_policy initiative draft suggestion opinion delegation vote battle event privilege"
_LATEST, _EARLIER = {"event": "periodic", "snapshot_id": 2}, {"event": "end_of_admission", "snapshot_id": 1}


@functools.cache
def _server():
    """It trusts everyone, but for the members of the role with_password."""
    server = postgresql()
    with psycopg.connect(server.url(), autocommit=True) as admin:
        admin.execute("CREATE ROLE with_password; CREATE ROLE unwelcome")
        rules = Path(admin.execute("SHOW hba_file").fetchone()[0])
        ours = "host all +unwelcome all reject\nhost all +with_password all scram-sha-256\n"
        rules.write_text(ours + rules.read_text())
    server.stop()
    return server.start()


class Site:
    """`fields` are those of an account whose role has the least grant."""

    def __init__(self, version):
        self.version = version
        self.server = _server()
        self.url = self.server.create_database()
        self.role, self.password = f"reader_{secrets.token_hex(4)}", secrets.token_hex(12)
        self.fields = {
            "host": "127.0.0.1",
            "port": str(self.server.port),
            "database": self.url.rpartition("/")[2],
            "username": self.role,
            "password": self.password,
            "tls": "off",
        }
        self.sql(Path(__file__).with_name(f"core-{version}.sql").read_text())
        self.sql(grant_sql(self.role))
        self.sql(f"GRANT with_password TO {self.role}")
        self.set_password(self.password)

    def sql(self, statements):
        """Run them as the superuser, and give the first one's rows."""
        with psycopg.connect(self.url, autocommit=True) as admin:
            cursor = admin.execute(statements)
            return cursor.fetchall() if cursor.description else None

    def set_password(self, password):
        self.sql(f"ALTER ROLE {self.role} PASSWORD '{password}'")

    def connections(self):
        """The role's, as the server sees them."""
        return self.sql(f"SELECT pid FROM pg_stat_activity WHERE usename = '{self.role}'")

    def publish(self, core):
        """Replace all rows by the stand-in's, in one transaction. Keys with no column are dropped."""
        statements = ["DELETE FROM direct_voter; DELETE FROM session; DELETE FROM member_history"]
        for table, rows in _tables(core, self.version).items():
            records = f"json_populate_recordset(NULL::{table}, $rows${json.dumps(rows)}$rows$)"
            statements.append(f"DELETE FROM {table}; INSERT INTO {table} SELECT * FROM {records}")
        self.sql(";".join(statements))


@functools.cache
def shared_site(version):
    """For tests that change nothing but rows."""
    return Site(version)


def _tables(core, version):
    def rows(name, **more):
        return [row | more for row in core[name].values()]

    tables = {name: rows(name) for name in _SAME.split()} | {
        "unit": rows("unit", attr={}),
        "member": rows("member"),
        "policy": [_with_intervals(row) for row in rows("policy")],
        "issue": [_with_intervals(row) for row in rows("issue", latest_snapshot_id=2)],
        "initiator": rows("initiator", accepted=True),
    }
    for kind in ("supporter", "interest"):
        # An earlier count, in which everybody had another weight and member 8 took part.
        earlier = rows(f"{kind}_snapshot", **_EARLIER, weight=99)
        earlier += [row | {"member_id": 8} for row in earlier[:1]]
        tables[f"direct_{kind}_snapshot"] = earlier + rows(f"{kind}_snapshot", **_LATEST)
    if version == 3:
        return tables | {"membership": rows("membership")}
    for row in (*tables["draft"], *tables["suggestion"]):
        row["formatting_engine"] = row["formatting_engine"] or "rocketwiki"
    tables["member_profile"] = [
        {
            "member_id": member["id"],
            "formatting_engine": "rocketwiki",
            "statement": member["statement"],
            "profile": {key: member[key] for key in PROFILE} | {"birthday": (member["birthday"] or "")[:10]},
        }
        for member in rows("member")
        if member["name"]
    ]
    return tables


def _with_intervals(row):
    return row | {
        key.replace("admission", "max_admission"): " ".join(
            f"{count} {unit}" for unit, count in value.items()
        )
        for key, value in row.items()
        if key.endswith("_time")
    }
