"""Which Core a database holds, and which of its columns the role may read."""

from collections.abc import Awaitable, Callable, Collection
from dataclasses import dataclass
from typing import TypedDict

import orjson

from connectors import BadReply, Unauthorized

OWN_SCHEMA = "fibery_connectors"
CLOSED_VOTE = "closed_vote"
"""The view in `OWN_SCHEMA` that the grant gives in place of `vote`, which holds open ballots too."""
GRANT_REMEDY = (
    "Have the database's administrator run the SQL that `fibery-connectors liquidfeedback-grant` prints."
)
SCHEMA_OF_CORE = """\
SELECT nspname FROM pg_namespace JOIN pg_class ON relnamespace = pg_namespace.oid
    WHERE relname = 'liquid_feedback_version' ORDER BY nspname <> 'public', nspname LIMIT 1"""

_USE_SCHEMA = f"""
SELECT set_config('search_path', quote_ident(nspname) || ', {OWN_SCHEMA}', true) FROM ({SCHEMA_OF_CORE}) core
"""
_READABLE = """
SELECT table_name || '.' || column_name FROM information_schema.columns
WHERE CASE WHEN table_schema::name = ANY (current_schemas(false))
    THEN has_column_privilege(format('%I.%I', table_schema, table_name), column_name::text, 'SELECT') END
"""
VERSION_COLUMNS = [f"liquid_feedback_version.{name}" for name in ("string", "major", "minor", "revision")]
_VERSION = f"""
SELECT row_to_json(core)::text FROM (SELECT {", ".join(VERSION_COLUMNS)} FROM liquid_feedback_version) core
"""


class _Version(TypedDict):
    string: str | None
    major: int | None
    minor: int | None
    revision: int | None


@dataclass(frozen=True)
class Catalog:
    """What a role finds in a site's database."""

    core: tuple[int, int, int]
    readable: Collection[str]
    """Columns, as `table.column`."""

    @property
    def shows_passwords(self) -> bool:
        return "member.password" in self.readable


async def read_catalog(run: Callable[[str], Awaitable[list[bytes]]]) -> Catalog:
    """Also points the transaction at the schema that holds Core."""
    if not await run(_USE_SCHEMA):
        raise BadReply(
            "This database is not LiquidFeedback's: it has no view liquid_feedback_version. Put the name "
            "of the site's database, usually liquid_feedback, in the account."
        )
    readable = frozenset(name.decode() for name in await run(_READABLE))
    if not readable.issuperset(VERSION_COLUMNS):
        raise withheld(["liquid_feedback_version"])
    return Catalog(_supported([orjson.loads(row) for row in await run(_VERSION)]), readable)


def withheld(names: Collection[str]) -> Unauthorized:
    return Unauthorized(f"This role may not read LiquidFeedback's {', '.join(sorted(names))}. {GRANT_REMEDY}")


def _supported(versions: list[_Version]) -> tuple[int, int, int]:
    match versions:
        case [{"string": str(name), "major": int(major), "minor": int(minor), "revision": int(revision)}] if (
            revision >= 0 and "incomplete" not in name
        ):
            if (3, 2) <= (major, minor) < (4, 3):
                return major, minor, revision
            remedy = "Update this service, or ask its maintainers"
            if (major, minor) < (3, 2):
                remedy = "Upgrade the site, or for Core 2.0 to 3.0 add an account that uses lfapi"
            raise BadReply(
                f"This database holds LiquidFeedback Core {major}.{minor}.{revision}, and only Core 3.2 to "
                f"4.2 can be read. {remedy}."
            )
    raise BadReply(
        "This database reports no finished version of LiquidFeedback Core, as after an upgrade that broke "
        "off. Ask its administrator to finish the upgrade, or to restore the database."
    )
