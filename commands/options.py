"""Readers of options that commands share. Their messages never repeat a value, which may be a secret."""

import json
import sys
from pathlib import Path
from typing import Any

import click


def _json_object(text: str | bytes) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except json.JSONDecodeError as error:
        raise click.BadParameter(f"this is not JSON (line {error.lineno}, column {error.colno}).") from None
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict):
        raise click.BadParameter("this must be a JSON object.")
    return value


def read_json_file(
    context: click.Context, parameter: click.Parameter, path: str | None
) -> dict[str, Any] | None:
    if path is None:
        return None
    try:
        return _json_object(sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes())
    except OSError as error:
        raise click.BadParameter(f"{error.strerror}. Name a JSON file, or - for standard input.") from None


def read_filter(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for text in texts:
        if text.lstrip().startswith("{"):
            values |= _json_object(text)
        elif "=" in text:
            key, _, value = text.partition("=")
            values[key] = value
        else:
            raise click.BadParameter('write it as ID=TEXT, or as JSON like {"ID": ["a", "b"]}.')
    return values
