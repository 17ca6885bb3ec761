"""The command line. Each command imports the heavy parts only when it runs, so `--help` is instant."""

import click

from commands.backup import backup, finish_restore, restore
from commands.check import check
from commands.demo import demo
from commands.grant import liquidfeedback_grant
from commands.hook import kallithea_hook
from commands.serve import serve
from commands.sync import sync


@click.group(
    commands=[
        demo,
        serve,
        sync,
        check,
        kallithea_hook,
        liquidfeedback_grant,
        backup,
        restore,
        finish_restore,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="fibery-connectors", prog_name="fibery-connectors")
def main() -> None:
    """Mirror Kallithea, OneGov GEVER, LiquidFeedback and Leverice into Fibery."""


if __name__ == "__main__":
    main()
