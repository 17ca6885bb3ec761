"""`fibery-connectors sync`."""

import sys
from pathlib import Path
from typing import Any

import click

from commands.options import read_filter, read_json_file
from commands.standalone import Stopped, ignore_settings, stoppable


@click.command()
@click.argument("source")
@click.option(
    "--field",
    "fields",
    metavar="ID=TEXT|ID=@FILE",
    multiple=True,
    help="One field of the account. A secret one must come from a file. Repeatable.",
)
@click.option(
    "--account",
    metavar="FILE",
    callback=read_json_file,
    help="A JSON object with the fields of the account. Use - for standard input.",
)
@click.option("--auth", metavar="ID", help="The account's auth method, if its fields do not tell.")
@click.option(
    "--type",
    "types",
    metavar="ID",
    multiple=True,
    help="A type to sync, or `all`. Repeatable.  [default: those that --list marks]",
)
@click.option(
    "--filter",
    metavar="ID=TEXT|JSON",
    multiple=True,
    callback=read_filter,
    help="A filter's value. Repeatable.",
)
@click.option("--list", "only_list", is_flag=True, help="List the account's types and filters; sync nothing.")
@click.option("--output", metavar="FILE", help="Write JSON Lines there. Use - for standard output.")
@click.option("--full", is_flag=True, help="Give every row, whatever earlier runs gave.")
@click.option(
    "--state-dir",
    metavar="FOLDER",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where to remember earlier runs.  [default: in the user's state folder]",
)
@click.option("--verbose", is_flag=True, help="Write the service's log to standard error.")
def sync(**options: Any) -> None:
    """Try real credentials against one source, with no Fibery.

    SOURCE is the id of an installed source, such as kallithea, gever, liquidfeedback or leverice. It shows
    counts and sample rows, or writes JSON Lines. A second run gives only what changed. It changes nothing
    in the source.

    A field that no option gives is read from the variable SOURCE_FIELD (such as KALLITHEA_API_KEY), or
    else asked for. Credentials are never stored.

    \b
    Exit codes:
      0  synced          2  wrong usage       4  try again later
      1  failed          3  account refused
    """
    ignore_settings(but=["ALLOWED_HOSTS", "CA_FILE", "HOLD_REMOVALS", "PAGE_SIZE", "REPLY_MEMORY"])
    try:
        with stoppable():
            from commands.sync.run import Options, run

            run(Options(**options))
    except Stopped as stop:
        sys.exit(128 + stop.signal_number)
