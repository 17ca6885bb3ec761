"""`fibery-connectors check`: test any Fibery custom app against the contract."""

import json
import sys
from typing import Any

import click

from commands.options import read_filter, read_json_file

_COLOURS = {"ok": "green", "advice": "yellow", "error": "red"}
_SECONDS = click.FloatRange(0, 86400, min_open=True)

# These messages never repeat what was given: it may be a secret in the wrong place.


def _app_url(context: click.Context, parameter: click.Parameter, text: str) -> str:
    import httpx

    try:
        url = httpx.URL(text.strip())
        usable = url.scheme in ("http", "https") and url.host.encode("idna") and 0 < (url.port or 80) < 65536
    except (httpx.InvalidURL, ValueError):
        usable = False
    if not usable:
        raise click.BadParameter("write it as you would register it, like https://app.example.org/path")
    if url.userinfo or url.query or url.fragment:
        raise click.BadParameter("leave out any user name, query and fragment. Secrets go in --account.")
    return str(url).rstrip("?#")


def _event(
    context: click.Context, parameter: click.Parameter, path: str | None
) -> tuple[dict[str, str], bytes] | None:
    if (event := read_json_file(context, parameter, path)) is None:
        return None
    headers, body = event.get("headers", {}), event.get("body")
    if body is None or not isinstance(headers, dict) or not all(map(_is_header, headers.items())):
        raise click.BadParameter('write the event as {"headers": {"name": "value"}, "body": ...}.')
    return headers, (body if isinstance(body, str) else json.dumps(body)).encode(errors="replace")


def _is_header(header: tuple[str, Any]) -> bool:
    name, value = header
    named = name.isascii() and name.replace("-", "_").isidentifier()
    return named and isinstance(value, str) and value.isprintable() and value == value.strip()


@click.command()
@click.argument("url", callback=_app_url)
@click.option(
    "--account",
    metavar="FILE",
    callback=read_json_file,
    help="A JSON object with the values of the account form. Use - for standard input.",
)
@click.option("--auth", metavar="ID", help="The account's auth method, if its fields do not tell.")
@click.option("--type", "types", metavar="ID", multiple=True, help="Sync only this type. Repeatable.")
@click.option(
    "--filter",
    metavar="ID=TEXT|JSON",
    multiple=True,
    callback=read_filter,
    help="Values for the app's filters. Repeatable.",
)
@click.option(
    "--event",
    metavar="FILE",
    callback=_event,
    help='A webhook event to try, as JSON with "headers" and "body".',
)
@click.option("--timeout", type=_SECONDS, default=60, metavar="SECONDS", help="Limit for one call (60).")
@click.option(
    "--max-seconds", type=_SECONDS, default=900, metavar="SECONDS", help="Limit for one sync (900)."
)
@click.option(
    "--max-pages",
    type=click.IntRange(1),
    default=1000,
    metavar="COUNT",
    help="Limit for one type in one sync (1000).",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
def check(url: str, as_json: bool, **options: Any) -> None:
    """Test any Fibery custom app against the contract.

    With only a URL, it checks what needs no account. With an account, it also runs several syncs and
    compares them. It never runs an action or installs a webhook.

    The exit code is 0 with no errors (advice is allowed), 1 with errors, and 2 for wrong usage.
    """
    from fibery_simulator.checker import Options, Step, UsageError, check_app

    def show(step: Step) -> None:
        if not as_json:
            click.secho(str(step), fg=_COLOURS.get(step.result))

    try:
        verdict = check_app(url, Options(**options), show)
    except UsageError as error:
        raise click.UsageError(str(error)) from None
    click.echo(json.dumps(verdict.as_json(), indent=2) if as_json else verdict.summary())
    sys.exit(0 if verdict.passed else 1)
