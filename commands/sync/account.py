"""The account's fields: from options, a file, the environment or a prompt, in that order."""

import os
import re
import sys
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import click

from commands.sync.failures import Exit, Failure
from connectors import Account, Connector
from schema import AuthMethod, HostInput, Input, KeyInput, PasswordInput
from synchronizer.sessions import read_inputs

# No message here repeats what was given: it may be a secret in the wrong place.


def gather_account(
    connector: Connector[Any], auth: str | None, in_file: Mapping[str, Any], options: Iterable[str]
) -> Account:
    inputs = {entry.id: entry for method in connector.auth for entry in method.inputs}
    if not in_file.keys() <= inputs.keys():
        raise Failure(Exit.USAGE, f"--account holds an unknown field. {_fields_of(connector)}")
    explicit = {**in_file, **dict(_option(connector, inputs, text) for text in options)}
    ambient = {name: value for name in inputs if (value := os.environ.get(_variable(connector, name)))}
    method = _method(connector, auth, explicit, ambient)
    given = ambient | explicit
    missing = [entry for entry in method.inputs if given.get(entry.id) in (None, "")]
    if required := [entry for entry in missing if not entry.optional]:
        if not _can_ask():
            raise Failure(Exit.USAGE, " ".join(_how_to_give(connector, entry) for entry in required))
        given |= {entry.id: _ask(entry) for entry in missing}
    return Account(method.id, read_inputs(method.inputs, given))


def named_hosts(connector: Connector[Any], account: Account) -> list[str]:
    """The hosts in the account's addresses, one of which may stand inside a key file."""
    (method,) = (each for each in connector.auth if each.id == account.auth)
    texts = (
        str(account.values[entry.id])
        for entry in method.inputs
        if not isinstance(entry, PasswordInput | KeyInput)
    )
    origins = (found for text in texts for found in re.findall(r'(?i)(?:^|")(https?://[^/?#"\s]+)', text))
    bare = [account.values[entry.id] for entry in method.inputs if isinstance(entry, HostInput)]
    return [host for host in (*bare, *(urlsplit(origin).hostname for origin in origins)) if host]


def _option(connector: Connector[Any], inputs: Mapping[str, Input], text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or name not in inputs:
        raise Failure(Exit.USAGE, f"Write --field as ID=TEXT or ID=@FILE. {_fields_of(connector)}")
    if value.startswith("@"):
        return name, _read(inputs[name], value[1:])
    if inputs[name].secret:
        raise Failure(
            Exit.USAGE,
            "A secret on the command line shows in the list of processes and the shell's history. "
            f"Set {_variable(connector, name)}, use --field {name}=@FILE, or leave it out to be asked.",
        )
    return name, value


def _read(entry: Input, path: str) -> str:
    try:
        return Path(os.path.expanduser(path)).read_text("utf-8-sig")
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", "it is not UTF-8 text")
        raise Failure(Exit.USAGE, f"Cannot read the file for {entry.id} ({reason}). Name another.") from None


def _method(
    connector: Connector[Any], auth: str | None, explicit: Collection[str], ambient: Collection[str]
) -> AuthMethod:
    methods = {method.id: method for method in connector.auth}
    if auth is None:
        # A field that was named counts for more than one that happens to be in the environment.
        fit = {
            method.id: [sum(entry.id in given for entry in method.inputs) for given in (explicit, ambient)]
            for method in connector.auth
        }
        best = [name for name in fit if fit[name] == max(fit.values())]
        if len(best) == 1:
            auth = best[0]
        elif _can_ask():
            auth = click.prompt("Auth method", best[0], type=click.Choice(best), err=True)
    if auth not in methods:
        raise Failure(Exit.USAGE, f"Choose an auth method with --auth. {_fields_of(connector)}")
    return methods[auth]


def _can_ask() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def _ask(entry: Input) -> str:
    click.secho(entry.description, dim=True, err=True)
    hints = ["optional"] * entry.optional + ["hidden; or @FILE"] * entry.secret
    title = f"{entry.title} ({', '.join(hints)})" if hints else entry.title
    while True:
        answer: str = click.prompt(title, "", hide_input=entry.secret, show_default=False, err=True)
        # A password may start with an @ too.
        if answer.startswith("@") and os.path.isfile(os.path.expanduser(answer[1:])):
            answer = _read(entry, answer[1:])
        try:
            entry.read(answer)
        except ValueError as problem:
            click.echo(f"{entry.title} {problem}.", err=True)
        else:
            return answer


def _variable(connector: Connector[Any], field_id: str) -> str:
    return f"{connector.id}_{field_id}".upper()


def _how_to_give(connector: Connector[Any], entry: Input) -> str:
    option = f"--field {entry.id}={'@FILE' if entry.secret else 'TEXT'}"
    return f"{entry.title} is missing: set {_variable(connector, entry.id)}, or use {option}."


def _fields_of(connector: Connector[Any]) -> str:
    return " ".join(
        f"The fields of {method.id} are {', '.join(entry.id for entry in method.inputs)}."
        for method in connector.auth
    )
