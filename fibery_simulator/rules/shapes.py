"""Checks that many answers share."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, TypeGuard

from fibery_simulator.judge import Judge


def is_text(value: Any) -> TypeGuard[str]:
    return isinstance(value, str) and bool(value.strip())


def is_number(value: Any) -> bool:
    return type(value) in (int, float)


def is_key(value: Any) -> bool:
    return is_text(value) or is_number(value)


def require_texts(judge: Judge, where: str, holder: Mapping[str, Any], *keys: str) -> bool:
    missing = [key for key in keys if not is_text(holder.get(key))]
    for key in missing:
        judge.error("required-key", where, f'"{key}" must be text that is not empty.')
    return not missing


def entries(judge: Judge, where: str, value: Any, id_key: str = "id") -> list[dict[str, Any]]:
    """The objects of a list in which each has an id of its own."""
    if not isinstance(value, list) or not all(isinstance(entry, dict) for entry in value):
        judge.error("required-key", where, "This must be a list of objects.", value)
        return []
    usable = [entry for entry in value if require_texts(judge, where, entry, id_key)]
    for entry_id in repeated(entry[id_key] for entry in usable):
        judge.error("duplicate-entry", where, f'Two entries have the same "{id_key}".', entry_id)
    return usable


def repeated(texts: Iterable[str]) -> list[str]:
    return [text for text, count in Counter(texts).items() if count > 1]
