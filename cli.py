"""The command line. Each command imports the heavy parts only when it runs, so `--help` is instant."""

import click

from commands.hook import kallithea_hook
from commands.serve import serve


@click.group(commands=[serve, kallithea_hook], context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="fibery-connectors", prog_name="fibery-connectors")
def main() -> None:
    """Mirror Kallithea, OneGov GEVER, LiquidFeedback and Leverice into Fibery."""


if __name__ == "__main__":
    main()
