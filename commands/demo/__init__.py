"""`fibery-connectors demo`."""

import os
import socket
from contextlib import suppress

import click

from commands.standalone import Stopped, ignore_settings, stoppable

USUAL_PORT = 8080


@click.command()
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    help=f"The console's port, on 127.0.0.1.  [default: {USUAL_PORT}, or any free one]",
)
def demo(port: int | None) -> None:
    """Try everything, with stand-ins for Fibery and the sources.

    It needs no settings and no network, ignores CONNECTORS_* variables, and leaves nothing behind.
    """
    ignore_settings()
    with stoppable(), suppress(Stopped), _listen(port) as listener:
        click.echo("Starting the service, with stand-ins for Fibery and the sources ...", err=True)
        from commands.demo.stage import staged

        with staged(listener) as stage:
            for scene in stage.scenes:
                click.echo(f"  {scene.connector.name}: {scene.row_count} rows synced, webhooks on", err=True)
            click.echo(f"\nOpen the console: {stage.entrance}\n")
            click.echo("Press Ctrl-C to stop.", err=True)
            stage.play()


def _listen(port: int | None) -> socket.socket:
    from sandbox.serving import listen

    try:
        return listen(USUAL_PORT if port is None else port)
    except OSError as error:
        if port is None:
            return _listen(0)
        raise click.ClickException(
            f"Cannot listen on 127.0.0.1:{port} ({os.strerror(error.errno or 0)}). Choose another --port."
        ) from None
