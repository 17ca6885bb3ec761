"""One run: the real service on loopback, called by the stand-in Fibery."""

import asyncio
import secrets
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from app import create_app
from commands.sync import display, first_release, plans
from commands.sync.account import gather_account, named_hosts
from commands.sync.failures import Exit, Failure, printable
from commands.sync.output import Output, json_lines, open_output
from commands.sync.state import State, forget_other_runs, open_state
from connectors import Account, Connector, ConnectorError, TryLater
from connectors.registry import installed_connectors
from fibery_simulator import AppError, Fibery, FiberyError, Sync
from sandbox.serving import serve
from synchronizer.ledger import holds
from synchronizer.logs import log_to_stderr
from synchronizer.service import Service
from synchronizer.sessions import read_filter
from synchronizer.settings import load_settings

_EXITS = {400: Exit.USAGE, 401: Exit.REFUSED}


@dataclass(frozen=True)
class Options:
    source: str
    fields: Sequence[str]
    account: Mapping[str, Any] | None
    auth: str | None
    types: Sequence[str]
    filter: Mapping[str, Any]
    only_list: bool
    output: str | None
    full: bool
    state_dir: Path | None
    verbose: bool


def run(options: Options) -> None:
    if options.verbose:
        log_to_stderr()
    try:
        _run(options)
    except AppError as error:
        code = Exit.TRY_LATER if error.try_later else _EXITS.get(error.status, Exit.FAILED)
        hint = " Add --verbose to see that log." if "log has" in error.message and not options.verbose else ""
        raise Failure(code, error.message + hint) from None
    except FiberyError as error:
        raise Failure(
            Exit.FAILED, f"The service broke Fibery's contract. Please report this: {error}"
        ) from None
    except ConnectorError as error:
        raise Failure(Exit.TRY_LATER if isinstance(error, TryLater) else Exit.USAGE, error.message) from None


def _run(options: Options) -> None:
    connector = _connector(options)
    chosen = read_filter(connector, options.filter)
    credentials = gather_account(connector, options.auth, options.account or {}, options.fields)
    # A look at the source must not use up the changes that an export is waiting for.
    selection = [sorted(set(options.types)), repr(chosen), options.output is None]
    with (
        open_state(options.state_dir, [credentials.auth, credentials.values, selection]) as state,
        _connected(connector, credentials, state) as (service, fibery, account),
    ):
        if options.only_list:
            with open_output("-") as output:
                defaults = _types(connector, fibery, account, ())
                output.print(display.listing(fibery, account, defaults, options.filter))
            return
        sync = fibery.create_sync(account, _types(connector, fibery, account, options.types), options.filter)
        if not options.full and (last_run := state.last_run()):
            asyncio.run(service.database.write(forget_other_runs, *last_run))
            sync.last_synchronized_at = last_run[0]
        began = time.time()
        with open_output("-" if options.output is None else options.output) as output:
            _transfer(connector, sync, output, options)
        state.advance(began, time.time())
        for summary in asyncio.run(service.summaries.of_all()):
            for warning in summary.warnings:
                click.echo(f"Warning: {printable(warning)}", err=True)
        for hold in asyncio.run(service.database.read(holds.current)):
            if hold.type in sync.types:
                click.echo(f"Warning: {display.held(hold)}", err=True)


def _connector(options: Options) -> Connector[Any]:
    known = {each.id: each for each in installed_connectors()}
    connector = known[_one_of("source", options.source, list(known))]
    for type_id in options.types:
        _one_of("type", type_id, [*(stream.type.id for stream in connector.streams), "all"])
    # The service ignores unknown filters, as it must with Fibery. A slip here would sync everything.
    for filter_id in options.filter:
        _one_of("filter", filter_id, [entry.id for entry in connector.filters])
    return connector


def _one_of(kind: str, given: str, known: Sequence[str]) -> str:
    if given not in known:
        raise Failure(Exit.USAGE, f"There is no such {kind}. Choose among: {', '.join(known)}.")
    return given


@contextmanager
def _connected(
    connector: Connector[Any], credentials: Account, state: State
) -> Iterator[tuple[Service, Fibery, dict[str, Any]]]:
    # Other users of this machine can reach the port, but not without this key.
    access_key = secrets.token_hex(16)
    settings = load_settings(
        data_dir=state.folder,
        secret=state.secret,
        access_key=access_key,
        allowed_hosts=load_settings().allowed_hosts or named_hosts(connector, credentials),
        watch_interval=0,
    )
    application = create_app(settings, [connector])
    with (
        serve(application, lifespan=True) as url,
        # The ledger holds this sync alone. It has no name, since the default one is new in each run.
        Fibery(f"{url}/{connector.id}", retries=2, retry_delay=1, apply_defaults=False) as fibery,
    ):
        account = fibery.connect(credentials.auth, {**credentials.values, "access_key": access_key})
        yield application.state.service, fibery, account | {"_id": "sync-command"}


def _types(
    connector: Connector[Any], fibery: Fibery, account: Mapping[str, Any], asked: Sequence[str]
) -> list[str]:
    offered = fibery.config(account)["types"]
    if not asked or "all" in asked:
        ticked = {each["id"] for each in offered if each["default"]}
        defaults = first_release.DEFAULT_TYPES.get(connector.id, ticked)
        return [each["id"] for each in offered if asked or each["id"] in defaults]
    return [_one_of("type for this account", each, [kind["id"] for kind in offered]) for each in asked]


def _transfer(connector: Connector[Any], sync: Sync, output: Output, options: Options) -> None:
    tallies = {type_id: display.Tally() for type_id in sync.types}
    # A bar would be drawn over the log, or over lines that go to the same terminal.
    crowded = options.verbose or (options.output == "-" and sys.stdout.isatty())
    with display.progress(connector.name, tallies, wanted=not crowded) as update:

        def on_page(type_id: str, number: int, page: dict[str, Any]) -> None:
            if options.output is not None:
                output.write(json_lines(type_id, number, page))
            tallies[type_id].count(page)
            update()

        sync.run(on_page=on_page, keep=False, check=False)
    counts = display.counts(sync.account["name"], tallies)
    if advice := plans.compare(
        {type_id: tally.rows for type_id, tally in tallies.items()}, connector.filters
    ):
        counts += "\n\n" + "\n".join(advice)
    if options.output is None:
        output.print(display.samples(tallies) + counts)
    elif sys.stderr.isatty():
        click.echo(counts, err=True)
