"""`fibery-connectors serve`."""

import gc
import importlib
import os
import signal
import socket
import sys
from contextlib import suppress

import click

GRACE_SECONDS = 25


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", default=8080, type=click.IntRange(0, 65535), show_default=True, help="The port.")
def serve(host: str, port: int) -> None:
    """Serve the apps that Fibery registers.

    Settings come from CONNECTORS_* environment variables.
    """
    _import_without_rich("httpx", "structlog")
    import uvicorn

    import app
    from synchronizer.logs import log

    config = uvicorn.Config(
        app.app,
        lifespan="on",
        log_config=None,
        access_log=False,
        server_header=False,
        # Longer than a proxy keeps its idle connections, so that it never uses one just as we close it.
        timeout_keep_alive=75,
        timeout_graceful_shutdown=GRACE_SECONDS,
    )
    # What is loaded by now stays for good, and a walk's short-lived rows hold no cycles.
    gc.freeze()
    gc.set_threshold(20_000)
    server = uvicorn.Server(config)
    # After a clean stop uvicorn raises the signal again, which by default would end in status 143.
    signal.signal(signal.SIGTERM, server.handle_exit)
    with _listen(host, port) as listener:
        shown = f"[{host}]" if ":" in host else host
        log.info("listening", url=f"http://{shown}:{listener.getsockname()[1]}")
        app.app.state.service.warnings.note_address(listener.getsockname()[0])
        with suppress(KeyboardInterrupt):
            server.run([listener])


def _import_without_rich(*libraries: str) -> None:
    """They load Rich wherever it is installed, for a terminal that the service does not have."""
    if "rich" not in sys.modules:
        sys.modules["rich"] = None  # type: ignore[assignment]
        try:
            for library in libraries:
                importlib.import_module(library)
        finally:
            del sys.modules["rich"]


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise click.ClickException(
            f"Cannot listen on {host}:{port} ({reason}). Choose another --host or --port."
        ) from None
    # Accepted connections inherit this. Without it small answers wait 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
