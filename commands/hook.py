"""`fibery-connectors kallithea-hook`."""

import os

import click


@click.command()
@click.argument("kallithea_url")
@click.option("--service-url", help="How Kallithea reaches this service.  [default: CONNECTORS_PUBLIC_URL]")
@click.option(
    "--output",
    type=click.Path(dir_okay=False, allow_dash=True),
    default="extensions.py",
    show_default=True,
    help="The file to create, or - for standard output.",
)
def kallithea_hook(kallithea_url: str, service_url: str | None, output: str) -> None:
    """Write the extensions.py that makes Kallithea report pushes.

    KALLITHEA_URL is the address as the Fibery account has it. Run this with the service's settings:
    the file's key is derived from the service's secret, and can do nothing but ask for a check.
    """
    from connectors import ConnectorError
    from connectors.kallithea.hook import render_extensions
    from connectors.registry import CONNECTORS
    from schema import UrlInput
    from synchronizer.keys import load_keys
    from synchronizer.sessions import read_inputs
    from synchronizer.settings import load_settings
    from synchronizer.webhooks.links import hook_for

    kallithea = next(each for each in CONNECTORS if each.id == "kallithea")
    inputs = [entry for entry in kallithea.auth[0].inputs if entry.id == "url"]
    inputs.append(UrlInput("--service-url", "The service's address", ""))
    try:
        settings = load_settings()
        urls = read_inputs(
            inputs, {"url": kallithea_url, "--service-url": service_url or settings.public_url}
        )
        # A secret made up here would give a key that the service does not know.
        keys = load_keys(settings, generate=False)
    except ConnectorError as error:
        raise click.ClickException(error.message) from None
    text = render_extensions(*hook_for(keys, urls["--service-url"], kallithea.id, urls["url"]))
    if output == "-":
        click.echo(text, nl=False)
        return
    try:
        with open(
            output, "x", encoding="utf-8", opener=lambda path, flags: os.open(path, flags, 0o600)
        ) as file:
            file.write(text)
    except OSError as error:
        raise click.ClickException(
            f"Cannot create {output} ({error.strerror}). Name another file with --output; "
            "an existing one is never replaced."
        ) from None
    click.echo(
        f"Wrote {output}. Put it beside Kallithea's ini file, readable by Kallithea's user, "
        "and restart Kallithea.",
        err=True,
    )
