"""The SQL that gives a role what the selects read, and no more."""

import re
import textwrap
from collections import defaultdict
from datetime import date

from connectors.liquidfeedback.client.database.catalog import (
    CLOSED_VOTE,
    OWN_SCHEMA,
    SCHEMA_OF_CORE,
    VERSION_COLUMNS,
    Catalog,
)
from connectors.liquidfeedback.client.database.selects import Selection, columns_in, selects

_SCRIPT = """\
-- Lets the role {role} read what fibery-connectors mirrors, in LiquidFeedback Core 3.2 or 4.
-- Run it as a superuser in the site's database, and again after each upgrade of Core.
-- A new role has no password yet. Give it one in psql: \\password {role}
DO $$
DECLARE
  core name := ({schema_of_core});
  wanted record;
BEGIN
  IF core IS NULL THEN
    RAISE 'This database is not LiquidFeedback''s. Connect to the site''s database.';
  END IF;
  IF NOT EXISTS (SELECT 1 FROM pg_roles WHERE rolname = '{role}') THEN
    CREATE ROLE "{role}" LOGIN;
  END IF;
  EXECUTE format('GRANT CONNECT ON DATABASE %I TO "{role}"', current_database());
  EXECUTE format('GRANT USAGE ON SCHEMA %I TO "{role}"', core);

{rights}  -- A grant cannot hide rows, and the table vote also holds the secret ballots of open issues.
  CREATE SCHEMA IF NOT EXISTS {schema};
  EXECUTE format('CREATE OR REPLACE VIEW {schema}.{view} WITH (security_barrier) AS
    SELECT {vote_columns}
    FROM %1$I.vote JOIN %1$I.issue ON issue.id = vote.issue_id WHERE issue.closed IS NOT NULL', core);
  GRANT USAGE ON SCHEMA {schema} TO "{role}";
  GRANT SELECT ON {schema}.{view} TO "{role}";
END
$$;
"""
_RIGHTS = """\
  -- {verb} those of these columns that this Core has.
  FOR wanted IN
    SELECT table_name, string_agg(quote_ident(column_name), ', ') AS names
    FROM information_schema.columns JOIN (VALUES
{columns}
    ) AS list (relation, names) ON table_name = relation AND column_name::text = ANY (names::text[])
    WHERE table_schema = core GROUP BY table_name
  LOOP
    EXECUTE format('{verb} SELECT (%s) ON %I.%I {grantee}', wanted.names, core, wanted.table_name);
  END LOOP;

"""


def grant_sql(role: str, *, contact_details: bool = True) -> str:
    """One statement that suits either version, and creates the role if need be."""
    if not re.fullmatch("(?!pg_|public$|none$)[a-z_][a-z0-9_]{0,62}", role):
        raise ValueError(
            "must be a role's name of lower-case letters, digits and underscores, such as fibery"
        )
    granted = _columns_read(contact_details=True)
    # In Core 4 one column holds them, beside the rest of the profile.
    contact = (granted - _columns_read(contact_details=False)) | {"member_profile.profile"}
    tables = _by_table(granted if contact_details else granted - contact)
    vote_columns = ", ".join(f"vote.{name}" for name in tables.pop(CLOSED_VOTE))
    rights = _rights("GRANT", tables, f'TO "{role}"')
    if not contact_details:
        rights += _rights("REVOKE", _by_table(contact), f'FROM "{role}"')
    return _SCRIPT.format(
        role=role,
        schema_of_core=SCHEMA_OF_CORE,
        rights=rights,
        schema=OWN_SCHEMA,
        view=CLOSED_VOTE,
        vote_columns=vote_columns,
    )


def _rights(verb: str, tables: dict[str, list[str]], grantee: str) -> str:
    lines = (
        textwrap.fill(
            f"('{table}', '{{{', '.join(names)}}}')", 100, initial_indent=" " * 6, subsequent_indent=" " * 8
        )
        for table, names in tables.items()
    )
    return _RIGHTS.format(verb=verb, columns=",\n".join(lines), grantee=grantee)


def _columns_read(*, contact_details: bool) -> set[str]:
    every_filter = Selection([1], [1], ["voting"], date.min, contact_details)
    columns = set(VERSION_COLUMNS)
    for core in ((3, 2, 2), (4, 2, 2)):
        for select in selects(Catalog(core, ()), every_filter).values():
            columns |= select.needs() | columns_in(*select.optional.values())
    return columns


def _by_table(columns: set[str]) -> dict[str, list[str]]:
    tables = defaultdict(list)
    for column in sorted(columns):
        table, _, name = column.partition(".")
        tables[table].append(name)
    return tables
