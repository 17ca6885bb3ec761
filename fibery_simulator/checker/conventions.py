"""Advice on how an app fits a workspace. None of it keeps a sync from working."""

from fibery_simulator.judge import Judge
from fibery_simulator.plans import FREE_DATABASES
from fibery_simulator.replies import Config, Schema
from fibery_simulator.rules.names import is_plain, names_in
from fibery_simulator.rules.shapes import is_text


def check_types(judge: Judge, config: Config) -> None:
    ticked = sum(bool(each.get("default")) for each in config["types"])
    if ticked > FREE_DATABASES:
        message = f"Tick at most {FREE_DATABASES} types by default: the Free plan allows no more databases."
        judge.advice("default-types", "config types", message, ticked)
    for each in config["types"]:
        if is_text(name := each.get("name")):
            _check_name(judge, f"config type {each['id']}", name)


def check_names(judge: Judge, schema: Schema) -> None:
    for place, name in names_in(schema):
        _check_name(judge, f"schema {place}", name)


def _check_name(judge: Judge, where: str, name: str) -> None:
    if not is_plain(name):
        message = "Keep names to letters, digits, spaces and hyphens. Fibery may refuse punctuation."
        judge.advice("name-punctuation", where, message, name)
